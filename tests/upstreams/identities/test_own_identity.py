"""Someone who is signed in goes to a provider, which may answer for someone else."""

import pytest
from sqlalchemy import select, update

from models import Identity, User
from tests.support.factors import Phone
from tests.support.site import query_of, submit, text_of
from tests.upstreams.identities.steps import (
    bind,
    come_back,
    later,
    name_of,
    newcomer,
    set_out,
    unbind,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("other_has_an_account", [True, False])
def test_a_confirmation_takes_no_other_identity(site, github, other_has_an_account):
    browser, own = newcomer(site, github), github.person["id"]
    github.person["id"] = 2
    if other_has_an_account:
        newcomer(site, github, "other")
    with later(minutes=11):
        login = browser.visit("/account/password")
        assert "Create an account" not in text_of(login)

        page = come_back(browser, github, login)

        assert (page.status_int, name_of(browser)) == (409, "octocat")
        assert "is not bound to octocat" in text_of(page)
        assert browser.get("/account/password").status_int == 303
        github.person["id"] = own
        assert come_back(browser, github, page).request.path == "/account/password"


def test_it_stays_one_after_a_no_or_a_wrong_password(site, github, alice):
    bind(alice, github)
    github.person["id"] = 2
    with later(minutes=11):
        page = alice.get(github.deny(set_out(alice, alice.visit("/account/password"))), status=403)
        login = alice.follow_here(page.click("Start again"))
        login = submit(login.forms[0], 400, password="not the password")

        assert "is not bound to alice" in text_of(come_back(alice, github, login))


def test_switching_accounts_takes_another(site, github, alice, public_app):
    newcomer(site, github)

    come_back(alice, github, alice.visit(public_app.authorize_url()).click("Switch account"))

    assert name_of(alice) == "octocat"


def test_renewing_a_group_takes_no_other_identity(site, campus, alice, merchant):
    merchant.edit(app := merchant.register(), allowed_groups="students")
    bind(alice, campus)
    site.execute(update(User).values(provider_groups={"students": 1}))
    own, campus.person["user"] = campus.person["user"], "20269999"
    newcomer(site, campus, "bob").tokens_for(app)
    uses = site.rows(select(Identity.last_used_at))

    with later(minutes=1):
        page = come_back(alice, campus, alice.visit(app.authorize_url()))

        assert (page.status_int, name_of(alice)) == (409, "alice")
        assert site.rows(select(Identity.last_used_at)) == uses
        campus.person["user"] = own
        url = set_out(alice, page, "cas")
        assert query_of(url)["renew"] == "true"
        assert "code" in query_of(alice.decide(alice.visit(campus.allow(url))).location)


def test_someone_with_two_accounts_goes_on_as_the_other(site, github, campus, merchant):
    merchant.edit(app := merchant.register(), allowed_groups="students")
    newcomer(site, campus, "zhang")
    browser = newcomer(site, github)
    url = browser.visit(app.authorize_url()).forms["bind-cas"].submit().location

    page = browser.visit(campus.allow(url))

    assert (name_of(browser), page.html.select_one("#holder strong").text) == ("octocat", "zhang")
    assert page.html.select_one(".primary").text == "Continue as that account"
    assert "code" in query_of(browser.decide(come_back(browser, campus, page)).location)
    assert name_of(browser) == "zhang"


def test_a_disabled_holder_is_for_an_admin(site, github, alice):
    newcomer(site, github)
    site.execute(update(User).filter_by(username="octocat").values(disabled_at=User.created_at))

    assert "Ask an admin to unbind it" in text_of(bind(alice, github))


@pytest.mark.parametrize("change", ["off", "unbound", None])
def test_the_first_factor_must_still_hold_at_the_second(site, github, alice, configure, change):
    bind(alice, github)
    phone, own = Phone.of(alice), github.person["id"]
    github.person["id"] = 2
    bind(alice, github)
    github.person["id"] = own
    page = come_back(browser := site.browser(), github)

    if change == "off":
        configure(upstreams=[])
    elif change:
        unbind(alice)
    submit(page.forms["second-step"], otp=phone.code())

    assert name_of(browser) == (None if change else "alice")
