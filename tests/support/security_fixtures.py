import pytest

from tests.support.factors import Key, Phone
from tests.support.mail import smtp_server


@pytest.fixture(scope="module")
def shared_inbox():
    with smtp_server() as inbox:
        yield inbox


@pytest.fixture
def inbox(shared_inbox, site, configure, monkeypatch):
    """Turns mail on."""
    configure(mail={**shared_inbox.settings, "security": "none"})
    monkeypatch.setattr(shared_inbox, "site", site)
    yield shared_inbox
    shared_inbox.take()
    for replies in shared_inbox.refusals.values():
        replies.clear()


@pytest.fixture
def phone(alice):
    return Phone.of(alice)


@pytest.fixture
def key(alice):
    return Key.of(alice)
