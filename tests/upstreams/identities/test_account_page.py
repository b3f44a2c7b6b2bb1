"""Binding and unbinding, and the account that has no password."""

import pytest
from sqlalchemy import select

from core.settings.upstreams import Upstream
from models import IdentityKey, User
from services.upstreams import ways_in
from tests.sign_in.test_admin_rule import page_of, require_factors
from tests.support.factors import Key, Phone
from tests.support.site import PASSWORD, submit, text_of
from tests.support.steps import ask_for_reset, change_email, reset
from tests.upstreams.identities.steps import (
    ask_to_unbind,
    bind,
    come_back,
    holders,
    later,
    lets_in,
    name_of,
    newcomer,
    unbind,
)

LAST = "This is your last way to sign in"


def test_binding_and_unbinding_are_told_and_end_what_was_let_in(site, github, alice, inbox):
    assert "form-action" not in alice.get("/account/security").headers["Content-Security-Policy"]
    assert "GitHub is bound" in text_of(bind(alice, github))
    come_back(other := site.browser(), github)
    assert name_of(other) == "alice"

    unbind(alice)

    assert (name_of(alice), name_of(other), lets_in(site, github)) == ("alice", None, None)
    assert inbox.subjects() == [
        "Another way to sign in was bound to your account",
        "A way to sign in was unbound from your account",
    ]
    assert "Provider unbound GitHub" in text_of(alice.get("/account/history"))


def test_both_need_a_fresh_sign_in(site, github, alice):
    bind(alice, github)
    forms = (
        alice.get("/account/security").forms["bind-github"],
        ask_to_unbind(alice).forms["confirm"],
    )

    with later(minutes=11):
        assert all("fresh=1" in form.submit(status=303).location for form in forms)

    assert holders(site) == ["alice"]


@pytest.mark.slow
def test_the_trip_binds_only_for_the_sign_in_that_began_it(site, github, alice):
    site.create_account("bob")
    url = alice.get("/account/security").forms["bind-github"].submit().location
    alice.sign_in("bob")

    alice.get(github.allow(url), status=400)

    assert holders(site) == []


@pytest.mark.slow
def test_a_no_and_another_accounts_identity_change_nothing(site, github, alice):
    newcomer(site, github)
    url = alice.get("/account/security").forms["bind-github"].submit().location

    assert alice.visit(github.deny(url)).html.select_one(".notice.warning")
    assert "bound to another account" in text_of(bind(alice, github))

    assert (name_of(alice), holders(site)) == ("alice", ["octocat"])


def test_the_last_way_in_stays(site, github, campus, configure):
    browser = newcomer(site, github)
    refusal = ask_to_unbind(browser)
    assert LAST in text_of(refusal)
    assert "password" in refusal.click("Set a password").forms
    browser.post_form(refusal.request.path, 409)

    bind(browser, campus)
    form = ask_to_unbind(browser).forms["confirm"]
    configure(upstreams=[github.settings()])
    form.submit(status=409)

    configure(upstreams=[github.settings(), campus.settings()])
    unbind(browser)
    assert LAST in text_of(ask_to_unbind(browser))


@pytest.mark.slow
def test_a_passkey_is_a_way_in_and_can_be_the_last(site, github):
    browser = newcomer(site, github)
    key = Key.of(browser)

    unbind(browser)

    path = browser.get("/account/security").html.select_one('a[href$="/remove"]')["href"]
    assert LAST in text_of(browser.post_form(path, 409))
    assert key.sign_in(site.browser()).status_int == 303


@pytest.mark.slow
def test_one_with_no_password_or_email_can_use_every_page(site, github, inbox):
    github.emails = None
    browser = newcomer(site, github)
    for page in ("", "/security", "/apps", "/devices", "/history", "/data", "/authenticator"):
        assert "None" not in browser.get(f"/account{page}", status=200).html.title.text

    change_email(browser, "cat@example.org")
    assert inbox.subjects() == ["Verify your email"]
    submit(browser.get("/account/password").forms["password"], 303, password=PASSWORD)

    assert site.browser().sign_in("cat@example.org").status_int == 303
    browser.post_form("/account/password", 400, password="with no current one")
    unbind(browser)


@pytest.mark.slow
def test_it_is_exported_and_goes_with_the_account(site, github):
    browser = newcomer(site, github)

    [identity] = browser.post_form("/account/export").json["identities"]
    submit(browser.get("/account/delete").forms["delete"], 303, username="octocat")

    assert (identity["provider"], identity["keys"][0]["subject"]) == ("github", "583231")
    assert (site.rows(select(IdentityKey)), lets_in(site, github)) == ([], None)


def test_a_reset_puts_out_whoever_took_the_address_first(site, campus, inbox):
    squatter = newcomer(site, campus, "squatter")
    come_back(squatter, campus)
    change_email(squatter, "victim@example.org")
    under_way = squatter.get("/account/security").forms["bind-cas"].submit().location
    inbox.take()

    ask_for_reset(victim := site.browser(), "victim@example.org")
    reset(victim, inbox.link())

    squatter.get(campus.allow(under_way), status=400)
    assert (name_of(squatter), lets_in(site, campus), holders(site)) == (None, None, [])
    assert site.rows(select(User))[0].all_groups == []


def test_the_second_factor_is_asked_and_an_unbound_identity_stops_there(site, github, alice, phone):
    bind(alice, github)
    first, second = site.browser(), site.browser()
    forms = [come_back(browser, github).forms["second-step"] for browser in (first, second)]
    assert name_of(first) is None

    submit(forms[0], 303, otp=phone.code())
    assert name_of(first) == "alice"
    unbind(alice)
    submit(forms[1], 303, otp=phone.recovery_codes[0])

    assert name_of(second) is None


@pytest.mark.slow
def test_a_provider_is_no_second_factor_for_an_admin(site, github, admin):
    bind(admin, github)
    require_factors(admin)
    come_back(browser := site.browser(), github)

    assert browser.get("/admin/users", status="*").status_int != 200
    Phone.of(browser)
    browser.get("/admin/users", status=200)


@pytest.mark.slow
def test_an_admin_disables_and_unbinds(site, github, admin):
    browser, page = newcomer(site, github), page_of(site, "octocat")
    admin.post_form(f"{page}/disable", 303)
    assert "disabled or banned" in text_of(come_back(browser, github))
    assert site.audited()[-1] == "sign_in.failed"
    admin.post_form(f"{page}/enable", 303)
    come_back(browser, github)
    assert name_of(browser) == "octocat"

    assert "They have no other way in" in text_of(ask_to_unbind(admin, page))
    unbind(admin, page)

    assert (name_of(browser), holders(site)) == (None, [])


@pytest.mark.slow
def test_who_depends_on_a_provider_is_counted(site, github, campus, alice, configure):
    bind(alice, github)
    github.person["id"] = 2
    bind(newcomer(site, github, "both"), campus)
    github.person["id"] = 3
    newcomer(site, github, "only")

    def counts():
        with site.context():
            return ways_in.count(Upstream(**github.settings())), ways_in.count_stranded()

    assert counts() == (ways_in.Counts(bound=3, only_way_in=1), 0)
    configure(upstreams=[])
    assert counts() == (ways_in.Counts(bound=3, only_way_in=2), 2)
