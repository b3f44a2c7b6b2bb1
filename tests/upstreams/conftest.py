import pytest

from tests.support.stand_in import running
from tests.upstreams.providers.stand_ins import Cas, GitHub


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


@pytest.fixture(scope="module")
def shared_campus():
    with running(Cas()) as campus:
        yield campus


@pytest.fixture
def campus(shared_campus, github, configure):
    """Turns a CAS server on beside GitHub. It gives the group `students`."""
    shared_campus.reset()
    configure(upstreams=[github.settings(), shared_campus.settings(group="students")])
    return shared_campus
