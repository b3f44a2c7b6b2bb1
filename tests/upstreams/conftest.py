import pytest

from tests.support.stand_in import running
from tests.upstreams.providers.stand_ins import GitHub


@pytest.fixture(scope="module")
def shared_github():
    with running(GitHub()) as github:
        yield github


@pytest.fixture
def github(shared_github, configure):
    """Turns a stand-in for GitHub on."""
    shared_github.reset()
    configure(upstreams=[shared_github.settings()])
    return shared_github
