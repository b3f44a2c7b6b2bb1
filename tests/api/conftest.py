import pytest

from tests.api.caller import Caller


@pytest.fixture
def anyone(site):
    return Caller(site)


@pytest.fixture
def as_user(site, alice):
    return Caller(site, site.console_token("alice"))


@pytest.fixture
def as_merchant(site, merchant):
    return Caller(site, site.console_token("shop"))


@pytest.fixture
def as_admin(site, admin):
    return Caller(site, site.console_token("root"))
