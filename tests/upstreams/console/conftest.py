import pytest

from tests.upstreams.console.steps import add, turn_on


@pytest.fixture
def github(shared_github):
    """A stand-in that the site has not been told of."""
    shared_github.reset()
    return shared_github


@pytest.fixture
def saved(admin, github):
    add(admin, github)
    return github


@pytest.fixture
def turned_on(admin, saved):
    turn_on(admin)
    return saved
