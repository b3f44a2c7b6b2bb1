"""A sign-in that has expired, moved, or has no cookies goes on, or leads back to its app."""

import secrets
from http.cookiejar import DefaultCookiePolicy

import pytest
import time_machine

from core import clock
from services.apps.app_details import DEVICE_GRANT
from tests.support.factors import Phone
from tests.support.site import CALLBACK, NO_PKCE, PASSWORD, query_of, submit, text_of

WEBSITE = "https://app.example/"


@pytest.fixture
def browser(site):
    site.create_account("alice")
    return site.browser()


@pytest.fixture
def confidential_app(merchant):
    return merchant.register(type="confidential")


def expire_requests(site):
    site.redis.delete(*site.redis.keys("paifang:req:*"))


def links(page):
    return {link.text: link["href"] for link in page.html.select("main a")}


def assert_leads_back(page, to=WEBSITE):
    assert page.status_int == 400
    assert links(page)["Return to Reader"] == to
    assert page.html.select("[type=password]") == []


def finish(browser, page, app):
    """From the sign-in page to the app's tokens."""
    assert "to continue to Reader" in text_of(page)
    reply = query_of(
        browser.decide(browser.follow_here(browser.sign_in("alice", page=page))).location
    )
    assert reply["state"] == "xyz"
    return app.redeem(reply["code"]).json


def pushed_url(app):
    handle = app.call("/oauth/par", 201, **app.authorize_parameters()).json["request_uri"]
    return f"/oauth/authorize?client_id={app.client_id}&request_uri={handle}"


@pytest.mark.parametrize("extra", [{}, {"prompt": "login"}, {"max_age": "0"}])
def test_a_sign_in_page_that_was_left_open_goes_on(site, browser, public_app, extra):
    page = browser.visit(public_app.authorize_url(scope="email", **extra))
    expire_requests(site)

    assert finish(browser, page, public_app)["scope"] == "email"


def test_so_does_the_second_step(site, alice, public_app):
    phone, browser = Phone.of(alice), site.browser()
    page = browser.visit(public_app.authorize_url(prompt="login"))
    page = browser.follow_here(browser.sign_in("alice", page=page))
    expire_requests(site)

    page = browser.follow_here(submit(page.forms[0], otp=phone.code()))

    assert "code" in query_of(browser.decide(page).location)


@pytest.mark.parametrize(("decision", "field"), [("allow", "code"), ("deny", "error")])
def test_so_does_the_consent_page(site, alice, public_app, decision, field):
    page = alice.visit(public_app.authorize_url())
    expire_requests(site)

    assert field in query_of(alice.decide(page, decision).location)


def test_a_classic_request_keeps_its_rules(site, alice, public_app):
    page = alice.visit(public_app.authorize_url("/auth/auth", **NO_PKCE))
    expire_requests(site)

    assert "code" in query_of(alice.decide(page).location)


def test_an_expired_request_passes_the_checks_again(site, alice, merchant, public_app):
    page = alice.visit(public_app.authorize_url())
    expire_requests(site)

    merchant.edit(public_app, redirect_uris="https://new.example/callback")

    ended = alice.decide(page)
    assert_leads_back(ended, "https://new.example/")
    assert "redirect_uri is not registered" in ended
    assert "Sign in again" not in links(ended)


def test_an_app_that_changed_is_shown_again_before_it_is_allowed(site, alice, merchant, public_app):
    page = alice.visit(public_app.authorize_url())
    merchant.edit(public_app, scopes=["profile", "groups"])
    assert "Sign in again" in links(alice.decide(page))
    expire_requests(site)

    again = alice.decide(page)

    assert "Read it once more" in again
    assert "groups" in text_of(again)
    assert "code" in query_of(alice.decide(again).location)


def test_a_disabled_app_is_not_led_to(browser, merchant, public_app):
    address = browser.visit(public_app.authorize_url()).request.path_qs
    merchant.post_form(public_app.page("disable"), 303)

    assert links(browser.get(address, status=400))["Go to the home page"] == "/"


def test_a_moved_sign_in_goes_on_in_both_browsers(site, browser, public_app):
    page, other = browser.visit(public_app.authorize_url()), site.browser()

    assert finish(other, other.visit(page.request.path_qs), public_app)
    assert finish(browser, page, public_app)


def test_a_moved_consent_page_asks_who_is_there(site, alice, public_app):
    address, other = alice.visit(public_app.authorize_url()).request.path_qs, site.browser()

    assert finish(other, other.visit(address), public_app)


def test_a_moved_second_step_starts_again_for_the_same_app(site, alice, public_app):
    Phone.of(alice)
    first, other = site.browser(), site.browser()
    step = first.sign_in("alice", page=first.visit(public_app.authorize_url())).location

    assert "to continue to Reader" in text_of(other.visit(step))


def test_a_request_id_cannot_be_changed(alice, public_app):
    action = alice.visit(public_app.authorize_url()).forms[0].action
    middle = len(action) // 2

    for forged in (
        action[:middle] + "AAAA" + action[middle + 4 :],
        f"{action}%00%C3%A9",
        "/oauth/consent",
    ):
        assert links(alice.get(forged, status=400)) == {"Go to the home page": "/"}


@pytest.mark.parametrize("kind", ["pushed", "long"])
@pytest.mark.parametrize("path", ["/login", "/signup"])
def test_what_cannot_be_made_anew_leads_back_first(site, browser, confidential_app, kind, path):
    app = confidential_app
    url = pushed_url(app) if kind == "pushed" else app.authorize_url(state=secrets.token_hex(1500))
    page = browser.visit(url)
    address = page.request.path_qs.replace("/login", path)

    assert_leads_back(site.browser().visit(address))
    expire_requests(site)
    assert_leads_back(browser.visit(address))
    assert_leads_back(browser.sign_in("alice", "a slip", page=page))
    assert_leads_back(browser.follow_here(browser.sign_in("alice", page=page)))


def test_the_way_back_is_the_website_or_else_the_callback(site, alice, merchant):
    native = merchant.register(type="confidential", redirect_uris="com.example.reader:/done")
    with_website = merchant.register(type="confidential", website="https://reader.example/en")
    pages = [alice.visit(pushed_url(app)) for app in (native, with_website)]
    expire_requests(site)

    to_native, to_website = (links(alice.decide(page))["Return to Reader"] for page in pages)

    assert to_native.startswith("com.example.reader:/done?error=access_denied&")
    assert query_of(to_native)["state"] == "xyz"
    assert to_website == "https://reader.example/en"


def test_a_device_or_a_trial_starts_again_here(site, alice):
    app = alice.register(grant_types=["authorization_code", DEVICE_GRANT])
    code = app.call("/oauth/device_authorization").json["user_code"]
    device = submit(alice.get("/device").forms[0], user_code=code).follow()
    trial = alice.get(app.page("try")).forms["trial"].submit().follow()
    expire_requests(site)

    assert links(alice.decide(device))["Start again"] == "/device"
    assert links(alice.decide(trial))["Start again"] == app.page("try")


@pytest.mark.parametrize(("decision", "said"), [("allow", "You allowed"), ("deny", "You denied")])
def test_back_from_the_app_says_what_was_answered(browser, public_app, decision, said):
    login = browser.visit(public_app.authorize_url())
    consent = browser.follow_here(browser.sign_in("alice", page=login))
    browser.decide(consent, decision)

    for page in (consent, login):
        back = browser.visit(page.request.path_qs)
        assert_leads_back(back)
        assert f"{said} Reader" in text_of(back)
    assert "code" in query_of(browser.decide(back.click("Sign in again")).location)


def test_back_does_not_bounce_forward_where_consent_is_remembered(site, alice, confidential_app):
    alice.authorize(confidential_app)
    browser = site.browser()
    login = browser.visit(confidential_app.authorize_url())
    consent_path = browser.sign_in("alice", page=login).location
    assert browser.get(consent_path).location.startswith(CALLBACK)

    assert_leads_back(browser.visit(login.request.path_qs))
    with time_machine.travel(clock.after(180)):
        assert_leads_back(browser.visit(consent_path))
    expire_requests(site)
    assert "Authorize Reader" in text_of(browser.get(consent_path, status=200))


def test_back_to_the_second_step_goes_on(site, alice):
    phone, browser = Phone.of(alice), site.browser()
    step = browser.follow_here(browser.sign_in("alice", page=browser.visit("/account")))
    submit(step.forms[0], 303, otp=phone.code())

    assert browser.get(step.request.path_qs).location == "/account"


def test_a_browser_that_keeps_no_cookie_is_told_before_the_password(site, browser, public_app):
    browser.cookiejar.set_policy(DefaultCookiePolicy(allowed_domains=[]))

    page = browser.visit(public_app.authorize_url())

    assert_leads_back(page)
    assert "Check that cookies are allowed" in text_of(page)
    with time_machine.travel(clock.after(30)):
        assert "to continue to Reader" in text_of(site.browser().visit(page.request.path_qs))
    browser.cookiejar.set_policy(DefaultCookiePolicy())
    retry = links(page)["Try again"].removeprefix("http://localhost")
    assert finish(browser, browser.visit(retry), public_app)


@pytest.mark.parametrize("origin", ["http://nas.example.test:8000", None])
def test_plain_http_under_an_https_issuer_names_the_address(site_with, origin):
    issuer = "https://id.example.test"
    browser = site_with(issuer=issuer).browser()
    browser.extra_environ |= {"HTTP_ORIGIN": origin} if origin else {}

    page = browser.sign_in("alice")

    assert issuer in text_of(page)
    assert ("sent from another address" in text_of(page)) is bool(origin)
    assert "tab" not in text_of(page)
    assert links(page)["Try again"] == f"{issuer}/login"


def test_a_post_from_another_site_leaves_the_sign_in_alone(site, alice):
    fields = site.browser().get("/login").forms[0].submit_fields()

    reply = site.browser().post("/login", fields, {"Origin": "https://evil.example"}, status=400)

    assert "Set-Cookie" not in reply.headers


def test_a_restarted_browser_is_given_the_form_again(browser, public_app):
    page = browser.visit(public_app.authorize_url())
    [session] = [cookie for cookie in browser.cookiejar if cookie.name == "paifang_session"]
    browser.cookiejar.clear(session.domain, session.path, session.name)

    again = browser.sign_in("alice", page=page)

    assert again.forms[0]["username"].value == "alice"
    assert PASSWORD not in again
    assert "form-action" not in again.headers["Content-Security-Policy"]
    assert finish(browser, again, public_app)


def test_an_outdated_form_leads_to_a_fresh_one_and_blames_nothing(alice):
    form = alice.get("/account").forms["profile"]
    alice.sign_in("alice")

    page = form.submit(status=400)

    assert "tab" not in text_of(page)
    assert links(page)["Open the form again"] == "/account"


def test_signing_out_in_two_tabs(alice):
    first, second = (alice.get("/logout").forms[0] for _ in "12")
    first.submit()

    assert second.submit().location == "/login"


def test_a_form_whose_sign_in_has_ended_comes_back_after_a_new_one(alice):
    form = alice.get("/account").forms["profile"]
    alice.twin().post_form("/logout")

    login = form.submit().follow()

    assert alice.sign_in("alice", page=login).location == "/account"


def test_a_request_that_is_not_valid_still_leads_back(browser, public_app):
    assert_leads_back(browser.visit(public_app.authorize_url(redirect_uri="https://evil.example")))
    assert links(browser.visit(public_app.authorize_url(client_id="\0"))) == {
        "Go to the home page": "/"
    }


def test_a_logout_reaches_its_app_twice_and_outlasts_its_record(site, alice):
    app = alice.register()
    alice.edit(app, post_logout_redirect_uris=WEBSITE)
    url = f"/oauth/logout?client_id={app.client_id}&post_logout_redirect_uri={WEBSITE}"
    page, late = alice.visit(url), site.person("bob")
    left_open = late.visit(url)

    assert page.forms[0].submit().location == alice.get(page.request.path_qs).location == WEBSITE
    site.redis.delete(*site.redis.keys("paifang:out:*"))
    assert links(left_open.forms[0].submit())["Return to Reader"] == WEBSITE
    assert not late.is_signed_in


def test_a_device_code_that_ran_out_on_the_consent_page_starts_again(alice):
    app = alice.register(grant_types=["authorization_code", DEVICE_GRANT])
    code = app.call("/oauth/device_authorization").json["user_code"]
    page = submit(alice.get("/device").forms[0], user_code=code).follow()

    with time_machine.travel(clock.after(601)):
        assert links(alice.decide(page)) == {"Start again": "/device"}


def test_the_language_can_be_switched_however_long_the_state_is(alice, public_app):
    page = alice.visit(public_app.authorize_url(state='{"":"' * 400))

    assert "授权" in text_of(alice.follow_here(page.click("简体中文")))
