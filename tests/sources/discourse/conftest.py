import pytest

from tests.sources.discourse.forum import PROVIDER_SECRET, SOURCE_SECRET, Forum
from tests.support.stand_in import running


@pytest.fixture
def forum():
    with running(Forum()) as forum:
        yield forum


@pytest.fixture
def connect(configure, forum):
    """Set up both directions. The arguments change the settings of one."""

    def change(provider=None, source=None):
        usual_provider = {"url": "https://talk.example/bbs", "secret": PROVIDER_SECRET}
        usual_source = {"url": forum.url, "secret": SOURCE_SECRET, "name": "Old Town"}
        configure(
            discourse={
                "provider": usual_provider | (provider or {}),
                "source": usual_source | (source or {}),
            }
        )

    change()
    return change
