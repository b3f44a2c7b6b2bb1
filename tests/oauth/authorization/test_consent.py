"""The consent page, and the way through sign-in to it."""

import pytest

from tests.support.site import CALLBACK, ISSUER, PASSWORD, fragment_of, query_of, submit, text_of


def test_the_page_says_who_asks_for_what_and_where_it_leads(alice, public_app):
    text = text_of(alice.visit(public_app.authorize_url(scope="profile email")))

    for expected in (
        *("Authorize Reader", "Published by shop", "You will be sent to app.example"),
        *("See your name and avatar", "See your email address", "alice", "Switch account"),
    ):
        assert expected in text


def test_a_private_scheme_cannot_pose_as_a_website(alice, merchant):
    app = merchant.register(redirect_uris="evil://bank.example/cb")

    text = text_of(alice.visit(app.authorize_url()))

    assert "opens evil: links" in text
    assert "bank.example" not in text


def test_allowing(alice, public_app):
    response = alice.decide(alice.visit(public_app.authorize_url()))

    assert response.status_int == 303
    assert response.location.startswith(f"{CALLBACK}?")
    reply = query_of(response.location)
    assert reply == {"code": reply["code"], "state": "xyz", "iss": ISSUER}


def test_denying(alice, confidential_app):
    response = alice.decide(alice.visit(confidential_app.authorize_url()), "deny")

    assert query_of(response.location) == {
        "error": "access_denied",
        "error_description": "The user denied the request",
        "state": "xyz",
        "iss": ISSUER,
    }
    assert alice.visit(confidential_app.authorize_url()).status_int == 200


def test_a_signed_out_person_signs_in_and_comes_back(site, public_app):
    site.create_account("alice")
    browser = site.browser()

    page = browser.visit(public_app.authorize_url(login_hint="alice"))
    assert "to continue to Reader" in text_of(page)
    page = submit(page.forms[0], 400, password="a slip of the finger")
    page = browser.follow_here(submit(page.forms[0], password=PASSWORD))

    assert "code" in query_of(browser.decide(page).location)


def test_a_newcomer_signs_up_and_comes_back(site, public_app):
    browser = site.browser()
    form = browser.visit(public_app.authorize_url()).click("Create an account").forms[0]

    response = submit(form, username="新人", email="new@example.com", password=PASSWORD)

    assert "Authorize Reader" in text_of(browser.follow_here(response))


def test_a_merchant_cannot_consent_and_may_switch_account(site, merchant, public_app):
    site.create_account("alice")
    page = merchant.visit(public_app.authorize_url())
    assert page.status_int == 403
    assert "Only user accounts can authorize applications" in page.text
    merchant.post_form(page.forms[0].action, 403, decision="allow")

    page = merchant.follow_here(merchant.sign_in("alice", page=page.click("Switch account")))

    token = public_app.redeem(query_of(merchant.decide(page).location)["code"]).json
    assert public_app.userinfo(token["access_token"]).json["name"] == "alice"


def test_a_page_drawn_for_one_account_cannot_approve_for_another(site, alice, public_app):
    site.create_account("bob")
    page = alice.visit(public_app.authorize_url())

    alice.sign_in("bob")

    assert alice.decide(page).status_int == 400


def test_what_is_granted_comes_from_the_stored_request(alice, public_app):
    page = alice.visit(public_app.authorize_url(scope="profile"))
    forged = {"scope": "profile email", "redirect_uri": "https://evil.example", "state": "forged"}

    response = alice.post_form(f"{page.forms[0].action}&scope=email", decision="allow", **forged)

    assert response.location.startswith(CALLBACK)
    assert query_of(response.location)["state"] == "xyz"
    assert public_app.redeem(query_of(response.location)["code"]).json["scope"] == "profile"


def test_approval_needs_a_post_with_the_csrf_token_and_a_decision(alice, public_app):
    action = alice.visit(public_app.authorize_url()).forms[0].action

    alice.get(f"{action}&decision=allow", status=200)
    alice.post(action, {"decision": "allow"}, status=400)
    alice.post_form(action, 400, decision="maybe")
    alice.post_form(action, 303, decision="allow")


def test_a_request_belongs_to_its_browser_and_is_answered_once(site, alice, public_app):
    page = alice.visit(public_app.authorize_url())

    site.person("bob").post_form(page.forms[0].action, 400, decision="allow")
    assert alice.decide(page).status_int == 303
    assert "no longer open" in alice.get(page.forms[0].action, status=400)


def test_two_tabs_keep_their_own_requests_through_one_sign_in(site, public_app):
    site.create_account("alice")
    browser = site.browser()
    tabs = {state: browser.visit(public_app.authorize_url(state=state)) for state in ("1", "2")}

    for state, page in reversed(tabs.items()):
        consent_page = browser.follow_here(browser.sign_in("alice", page=page))
        assert query_of(browser.decide(consent_page).location)["state"] == state


def test_a_second_tab_gives_the_app_the_account_that_was_typed_there(site, alice, confidential_app):
    app, browser = confidential_app, site.browser()
    site.person("bob").tokens_for(app)
    first, second = (browser.visit(app.authorize_url()) for _ in range(2))
    browser.sign_in("bob", page=first)

    again = browser.follow_here(browser.sign_in("alice", page=second))

    assert "You signed in as bob in another tab" in text_of(again)
    consent_page = browser.follow_here(browser.sign_in("alice", page=again))
    tokens = app.redeem(query_of(browser.decide(consent_page).location)["code"]).json
    assert app.userinfo(tokens["access_token"]).json["name"] == "alice"


@pytest.mark.parametrize("state", ["%D6%D0%CE%C4", "%25D6%E9a%E4%B8%AD", "%25D6"])
def test_a_state_that_is_not_utf8_comes_back_byte_for_byte(alice, public_app, state):
    def url(**parameters):
        return f"{public_app.authorize_url(state=None, **parameters)}&state={state}"

    assert f"&state={state}&" in alice.decide(alice.visit(url())).location
    assert f"&state={state}&" in alice.get(url(scope="nope", response_mode="fragment")).location


def test_a_confidential_client_is_remembered_until_it_asks_for_more(alice, confidential_app):
    def is_asked(**parameters):
        return alice.visit(confidential_app.authorize_url(**parameters)).status_int == 200

    alice.authorize(confidential_app, scope="profile")
    assert not is_asked(scope="profile")
    assert is_asked(scope="profile", prompt="consent")
    assert is_asked(scope="profile email")

    alice.authorize(confidential_app, scope="email")
    assert not is_asked(scope="profile email")


def test_a_public_client_is_asked_every_time(alice, public_app):
    alice.authorize(public_app)

    assert alice.visit(public_app.authorize_url()).status_int == 200


def test_only_an_admin_grants_admin_scopes(alice, admin, merchant):
    app = merchant.register(scopes=["read", "admin:read"])

    assert admin.tokens_for(app)["scope"] == "read admin:read"
    assert alice.tokens_for(app)["scope"] == "read"
    assert "it will not get" in alice.visit(app.authorize_url()).text
    assert alice.visit(app.authorize_url(scope="admin:read:reports")).status_int == 403


@pytest.mark.parametrize("uri", ["displaycode", "urn:ietf:wg:oauth:2.0:oob"])
def test_a_code_can_be_displayed(alice, merchant, uri):
    app = merchant.register(redirect_uris=uri)

    shown = alice.authorize(app)
    denied = alice.decide(alice.visit(app.authorize_url()), "deny")

    assert shown.status_int == 200
    app.redeem(shown.html.find(id="code").text, status=200)
    assert "access_denied" in denied.text
    assert denied.html.find(id="code") is None
    assert "invalid_scope" in alice.get(app.authorize_url(scope="groups"), status=400).text


def test_implicit_puts_a_token_in_the_fragment(alice, merchant):
    for kind in ("public", "confidential"):
        app = merchant.register(type=kind, response_types=["token"])

        location = alice.authorize(app, response_type="token", scope="openid").location

        reply = fragment_of(location)
        assert location.startswith(f"{CALLBACK}#")
        assert app.works(reply.pop("access_token"))
        expected = {"token_type": "Bearer", "expires_in": "3600", "scope": "openid"}
        assert reply == {**expected, "state": "xyz", "iss": ISSUER}


def test_a_response_type_must_be_ticked(alice, merchant, public_app):
    implicit_only = merchant.register(response_types=["token"])

    for_token = alice.authorize(public_app, response_type="token").location
    for_code = alice.authorize(implicit_only).location
    in_query = alice.authorize(implicit_only, response_type="token", response_mode="query").location

    assert fragment_of(for_token)["error"] == query_of(for_code)["error"] == "unauthorized_client"
    assert fragment_of(in_query)["error"] == "invalid_request"
