"""A change to one of a provider's apps or tenants touches only the people of that one."""

import pytest
from sqlalchemy import select, update

from models import User
from tests.support.site import text_of
from tests.support.stand_in import running
from tests.upstreams.console.steps import add, edit, turn_on
from tests.upstreams.identities.steps import choose, come_back, newcomer
from tests.upstreams.identities.test_keys import from_inside, inside
from tests.upstreams.providers.stand_ins import Issuer, WeChat

pytestmark = pytest.mark.slow

WECHAT = "/admin/providers/wechat"


@pytest.fixture
def wechat():
    with running(WeChat()) as wechat:
        wechat.are_bound = False
        wechat.inside = lambda request: wechat.consent_page(request.query, {})
        yield wechat


def join_inside(site, wechat):
    browser = inside(site.browser())
    choose(browser, come_back(browser, wechat), "create", new_username="ming")
    return browser


def in_the_group(site):
    return [user.username for user in site.rows(select(User).order_by(User.id)) if user.all_groups]


def test_another_service_account_says_whom_it_cuts_off(site, admin, wechat):
    turn_on(admin, add(admin, wechat, group="readers").location)
    newcomer(site, wechat, "hong")
    ming = join_inside(site, wechat)

    page = edit(admin, 400, WECHAT, mp_id="wx9", mp_secret="another")

    assert "Bound accounts: 1. With no other way in: 1." in text_of(page)
    assert from_inside(site, wechat) == "ming"
    page.forms["provider"].submit(status=303)
    assert in_the_group(site) == ["hong"]
    assert "No longer offered" in text_of(ming.get("/account/security"))
    edit(admin, 303, WECHAT, mp_id=wechat.mp_id, mp_secret=wechat.mp_secret)
    assert in_the_group(site) == ["hong", "ming"]


def test_adding_the_website_app_costs_nothing(site, admin, wechat):
    turn_on(admin, add(admin, wechat, group="readers", client_id="", client_secret="").location)
    ming = join_inside(site, wechat)
    site.execute(update(User).values(account_type="admin"))

    edit(ming, 303, WECHAT, client_id=wechat.client_id, client_secret=wechat.client_secret)

    assert in_the_group(site) == ["ming"]
    assert "No longer offered" not in text_of(ming.get("/account/security"))
    assert "your own only way in" in text_of(edit(ming, 400, WECHAT, mp_id=""))


def test_a_tenant_that_is_taken_off_leaves_the_group(site, admin):
    with running(Issuer()) as there:
        there.issuer, there.path = f"{there.url}/{{tenantid}}/v2.0", "/common/v2.0"
        page = add(
            admin, there, issuer=there.url + there.path, tenants="A B", group="staff"
        ).location
        turn_on(admin, page)
        for tenant, name in (("a", "jane"), ("b", "john")):
            there.sends = {"iss": f"{there.url}/{tenant}/v2.0"}
            there.claims = there.sends | {"tid": tenant}
            newcomer(site, there, name)
    assert in_the_group(site) == ["jane", "john"]

    warned = edit(admin, 400, page, tenants="B")

    assert "Bound accounts: 1. With no other way in: 1." in text_of(warned)
    warned.forms["provider"].submit(status=303)
    assert in_the_group(site) == ["john"]
