import logging
import socket
from contextlib import ExitStack
from functools import cache

import pytest

from tests.support.certificates import write_certificate
from tests.support.stand_in import running
from tests.upstreams.providers.stand_ins.proxy import Proxy
from tests.upstreams.providers.trip import Trip

HOSTS = [
    "github.com",
    "api.github.com",
    "gitee.com",
    "graph.qq.com",
    "api.weixin.qq.com",
    "accounts.google.com",
    "login.microsoftonline.com",
]


@pytest.fixture(autouse=True)
def _only_loopback(monkeypatch):
    """So that a mistake cannot reach a real provider."""
    look_up = socket.getaddrinfo

    def guarded(host, *args, **options):
        assert host not in HOSTS
        return look_up(host, *args, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)


@pytest.fixture(scope="module")
def stand_in():
    with ExitStack() as stack:
        yield cache(lambda kind: stack.enter_context(running(kind())))


@pytest.fixture
def trip_to(site, configure, stand_in, caplog):
    """Turns a kind's stand-in on. The test fails if one of its secrets reaches the log."""
    caplog.set_level(logging.DEBUG, "paifang")
    used = []

    def turn_on(kind):
        used.append(there := stand_in(kind))
        there.reset()
        return Trip(site, configure, there)

    yield turn_on
    log = "\n".join(map(logging.Formatter().format, caplog.get_records("call")))
    assert [secret for there in used for secret in there.secrets if secret in log] == []


@pytest.fixture
def proxy(tmp_path):
    with running(Proxy(write_certificate(tmp_path / "providers.pem", *HOSTS))) as proxy:
        yield proxy
