"""The way to a provider and back."""

import pytest

from services.apps.app_details import DEVICE_GRANT
from tests.support.oidc import id_claims, verified
from tests.support.site import query_of, text_of
from tests.upstreams.identities.steps import (
    choose,
    come_back,
    later,
    name_of,
    newcomer,
    set_out,
)

EXPIRED = "unknown here, or has expired"


def assert_refused(browser, callback):
    page = browser.visit(callback)
    assert (page.status_int, EXPIRED in text_of(page), name_of(browser)) == (400, True, None)
    return page


def test_a_callback_works_once(site, github):
    newcomer(site, github)
    browser = site.browser()
    callback = github.allow(set_out(browser))
    thief = browser.twin()
    browser.visit(callback)

    assert_refused(thief, callback)
    # After a second click, the way on is one tap.
    assert "Stay signed in as octocat" in text_of(browser.get(callback, status=400))
    assert len(github.asked_at("/login/oauth/access_token")) == 2


def test_another_browser_is_refused_and_spends_it(site, github, public_app):
    newcomer(site, github)
    browser, other = site.browser(), site.browser()
    callback = github.allow(set_out(browser, browser.visit(public_app.authorize_url())))
    set_out(other)

    page = assert_refused(other, callback)

    assert "begun in another browser" in text_of(page)
    assert_refused(browser, callback)
    assert "to continue to Reader" in text_of(page.click("Start again"))


@pytest.mark.slow
def test_a_second_load_offers_the_identity_that_waits(site, github):
    browser = site.browser()
    callback = github.allow(set_out(browser))
    browser.visit(callback)

    assert "Continue" not in text_of(assert_refused(site.browser(), callback))
    page = browser.get(callback, status=400)
    assert name_of(browser) is None

    choose(browser, page.click("Continue"), "create")
    assert name_of(browser) == "octocat"
    assert "Continue" not in text_of(browser.get(callback, status=400))


@pytest.mark.slow
@pytest.mark.parametrize("status", [403, 503])
def test_the_other_language_keeps_the_reason_and_the_app(site, github, public_app, status):
    browser = site.browser()
    url = set_out(browser, browser.visit(public_app.authorize_url()))
    github.replies["/login/oauth/access_token"] = 200, {}, "<html>"
    page = browser.get(github.deny(url) if status == 403 else github.allow(url), status=status)

    path = query_of(page.html.select_one("footer a[lang]")["href"])["next"]

    assert not query_of(path).keys() & {"code", "state"}
    assert text_of(browser.get(path)) == text_of(page)
    browser.get("/login/with/github/stopped?why=anything", status=404)
    browser.get("/login/with/any-words/stopped?why=declined", status=404)


def test_a_callback_for_another_provider_is_refused(site, github, configure):
    configure(upstreams=[github.settings(), github.settings(id="work")])
    browser = site.browser()

    assert_refused(browser, github.allow(set_out(browser)).replace("/github/", "/work/"))

    assert not github.asked_at("/login/oauth/access_token")


@pytest.mark.parametrize("query", ["", "code=1", "state=&code=1", "state=%00%ff&code=1"])
def test_so_is_one_that_nobody_asked_for(site, github, query):
    assert_refused(site.browser(), f"/login/with/github/callback?{query}")


def test_a_trip_ends_with_its_provider(site, github, configure):
    browser = site.browser()
    callback = github.allow(set_out(browser))
    configure(upstreams=[github.settings(url=f"{github.url}/elsewhere")])
    assert_refused(browser, callback)

    configure(upstreams=[])
    browser.get("/login/with/github", status=404)
    assert not browser.get("/login").html.find(id="providers")


@pytest.mark.slow
def test_next_stays_on_this_site_and_is_not_the_callbacks_to_choose(site, github):
    newcomer(site, github)
    browser = site.browser()
    callback = github.allow(browser.get("/login/with/github?next=//evil.example").location)

    assert browser.get(f"{callback}&next=/account/delete").headers["Location"] == "/"
    browser.get("/login/with/github", {"next": "/" + "x" * 2000}, status=400)


@pytest.mark.parametrize("status", [403, 503])
def test_a_no_or_a_fault_leads_back_to_the_other_ways_in(site, github, public_app, status):
    site.create_account("alice")
    browser = site.browser()
    url = set_out(browser, browser.visit(public_app.authorize_url()))
    github.replies["/login/oauth/access_token"] = 200, {}, "<html>"

    page = browser.get(github.deny(url) if status == 403 else github.allow(url), status=status)

    assert "GitHub" in text_of(page)
    assert "Return to Reader" in text_of(page)
    consent = browser.follow_here(browser.sign_in("alice", page=page.click("Start again")))
    assert "code" in query_of(browser.decide(consent).location)


@pytest.mark.slow
def test_a_device_waits_for_the_trip(site, github, merchant):
    app = merchant.register(grant_types=[DEVICE_GRANT])
    asked, browser = app.call("/oauth/device_authorization").json, site.browser()
    page = browser.visit(asked["verification_uri_complete"])
    login = browser.follow_here(page.forms[0].submit()) if page.request.path == "/device" else page

    page = choose(browser, come_back(browser, github, login), "create")

    if page.request.path == "/device":
        page = browser.follow_here(page.forms[0].submit())
    browser.decide(page)
    tokens = app.call("/oauth/token", grant_type=DEVICE_GRANT, device_code=asked["device_code"])
    assert app.works(tokens.json["access_token"])


@pytest.mark.parametrize("demand", [{"prompt": "login"}, {"max_age": 0}, {"max_age": 3600}])
@pytest.mark.slow
def test_a_session_that_was_only_found_meets_no_demand(site, campus, public_app, demand):
    browser = newcomer(site, campus)
    assert "auth_time" not in id_claims(browser, public_app, scope="openid")

    url = set_out(browser, browser.visit(public_app.authorize_url(scope="openid", **demand)), "cas")

    assert query_of(url)["renew"] == "true"
    code = query_of(browser.decide(browser.visit(campus.allow(url))).location)["code"]
    claims = verified(public_app, public_app.redeem(code).json["id_token"])
    assert (claims["amr"], "auth_time" in claims) == (["fed"], True)


def test_a_sensitive_change_is_confirmed_with_the_accounts_own_provider(site, github, campus):
    browser = newcomer(site, github)
    with later(minutes=11):
        login = browser.visit("/account/export")
        assert [link.text for link in login.html.select("#providers a")] == ["Continue with GitHub"]

        assert come_back(browser, github, login).request.path == "/account/export"


@pytest.mark.slow
def test_the_way_in_is_on_record_and_signing_out_warns_of_it(site, github):
    newcomer(site, github)
    come_back(browser := site.browser(), github)

    assert "GitHub" in browser.get("/account/devices").html.select_one(".rows li").text
    assert "Signed in GitHub" in text_of(browser.get("/account/history"))
    page = browser.follow_here(browser.post_form("/logout"))
    assert "This does not sign you out of GitHub" in text_of(page)


def test_both_pages_have_the_buttons(site, campus):
    for path in ("/login", "/signup"):
        buttons = site.browser().get(path).html.select("#providers a")
        assert [link.text for link in buttons] == ["Continue with GitHub", "Continue with Campus"]
