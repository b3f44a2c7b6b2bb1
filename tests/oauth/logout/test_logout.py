"""Logout, begun by an app or told to apps."""

from urllib.parse import urlencode

import jwt
import pytest
import time_machine

from core import clock
from oauth.logout import backchannel
from tests.support.oidc import id_claims, verified
from tests.support.site import PASSWORD, bearer, query_of, submit, text_of

GOODBYE = "https://app.example/bye?from=sso"


@pytest.fixture
def app(merchant, confidential_app, publisher):
    uri = publisher.publish("/logout")
    merchant.edit(confidential_app, post_logout_redirect_uris=GOODBYE, backchannel_logout_uri=uri)
    return confidential_app


@pytest.fixture
def hint(alice, app):
    return alice.tokens_for(app)["id_token"]


def log_out(person, **parameters):
    return person.visit(f"/oauth/logout?{urlencode(parameters)}")


def notices(site, publisher):
    site.run_job(backchannel.JOB)
    return [form["logout_token"] for _path, form in publisher.calls]


def test_a_hint_for_this_sign_in_ends_it_at_once_even_when_expired(alice, hint):
    with time_machine.travel(clock.after(7200)):
        reply = log_out(alice, id_token_hint=hint, post_logout_redirect_uri=GOODBYE, state="a b")

    assert reply.location == f"{GOODBYE}&state=a%20b"
    assert not alice.is_signed_in
    assert "You are signed out" in log_out(alice, id_token_hint=hint)


def test_a_post_from_the_apps_site_needs_no_cookie(site, alice, hint):
    onward = site.http.post("/oauth/logout", {"id_token_hint": hint}, status=303)

    alice.follow_here(onward)

    assert not alice.is_signed_in


def test_a_replayed_or_foreign_hint_only_asks(site, alice, hint):
    bob = site.person("bob")
    log_out(alice, id_token_hint=hint)
    alice.sign_in("alice")

    for person in (alice, bob):
        page = log_out(person, id_token_hint=hint)
        assert "Ledger asks whether" in text_of(page)
        person.post(page.request.url, status=400)
        assert person.is_signed_in


@pytest.mark.parametrize(("button", "stays"), [(None, False), ("stay", True)])
def test_without_a_hint_the_person_decides(alice, app, button, stays):
    page = log_out(alice, client_id=app.client_id, post_logout_redirect_uri=GOODBYE)

    assert page.forms[0].submit(button).location == GOODBYE
    assert alice.is_signed_in is stays
    assert "form-action" not in page.headers["Content-Security-Policy"]


def test_a_bad_request_redirects_nowhere_and_ends_nothing(merchant, alice, app, public_app, hint):
    forged = jwt.encode(jwt.decode(hint, options={"verify_signature": False}), None, "none")

    for parameters in (
        {"id_token_hint": hint, "post_logout_redirect_uri": "https://evil.example/"},
        {"id_token_hint": hint, "post_logout_redirect_uri": app.redirect_uri},
        {"id_token_hint": hint, "client_id": public_app.client_id},
        {"id_token_hint": forged},
        {"client_id": public_app.client_id, "post_logout_redirect_uri": GOODBYE},
        {"post_logout_redirect_uri": GOODBYE},
    ):
        assert log_out(alice, **parameters).status_int == 400

    assert alice.is_signed_in
    assert "Add this post_logout_redirect_uri" in merchant.log_of(app)


def test_the_app_is_told_once_after_the_request(site, alice, app, hint, publisher):
    alice.post_form("/logout", 303)
    assert publisher.calls == []

    [token] = notices(site, publisher)

    claims, original = verified(app, token), verified(app, hint)
    assert jwt.get_unverified_header(token)["typ"] == "logout+jwt"
    assert (claims["sub"], claims["sid"]) == (original["sub"], original["sid"])
    assert claims["events"] == {"http://schemas.openid.net/event/backchannel-logout": {}}
    assert "nonce" not in claims
    assert log_out(alice, id_token_hint=token).status_int == 400
    with time_machine.travel(clock.after(86400)):
        assert notices(site, publisher) == [token]


def test_only_apps_that_used_that_sign_in_are_told(site, alice, hint, publisher):
    elsewhere = site.browser()
    elsewhere.sign_in("alice")

    elsewhere.post_form("/logout", 303)

    assert notices(site, publisher) == []


def test_signing_in_again_is_no_logout(site, alice, app, hint, publisher):
    alice.sign_in("alice")

    assert id_claims(alice, app)["sid"] == verified(app, hint)["sid"]
    assert notices(site, publisher) == []
    alice.sign_in("shop")
    assert len(notices(site, publisher)) == 1


@pytest.mark.parametrize("cause", ["password", "devices", "deletion"])
def test_every_end_of_a_sign_in_is_told(site, hint, publisher, cause):
    elsewhere = site.browser()
    elsewhere.sign_in("alice")
    passwords = {"current_password": PASSWORD, "password": "another password"}
    path, fields = {
        "password": ("/account/password", passwords),
        "devices": ("/account/devices/end-others", {}),
        "deletion": ("/account/delete", {"username": "alice"}),
    }[cause]

    submit(elsewhere.get(path).forms[0], 303, **fields)

    assert len(notices(site, publisher)) == 1


@pytest.mark.parametrize(("status", "attempts"), [(503, 6), (400, 1), (302, 1)])
def test_retries_are_bounded(site, merchant, alice, app, hint, publisher, status, attempts):
    publisher.publish("/logout", status=status)
    alice.post_form("/logout", 303)
    assert len(notices(site, publisher)) == len(notices(site, publisher)) == 1

    with time_machine.travel(clock.now()) as traveller:
        for _ in range(8):
            traveller.shift(7201)
            sent = notices(site, publisher)
        assert f"HTTP status {status}" in merchant.log_of(app)

    assert len(set(sent)) == len(sent) == attempts


def test_a_deleted_app_is_told_nothing(site, merchant, alice, app, hint, publisher):
    merchant.post_form(app.page("delete"), 303)
    alice.post_form("/logout", 303)

    assert notices(site, publisher) == []


def test_a_hint_ends_the_console_token_that_approved_but_no_other_browser(site, alice, app, hint):
    headers = bearer(site.console_token("alice"))
    reply = site.http.post_json("/oauth/authorize", app.authorize_parameters(), headers=headers)
    front_end_hint = app.redeem(query_of(reply.json["redirectTo"])["code"]).json["id_token"]

    for each in (hint, front_end_hint):
        log_out(site.browser(), id_token_hint=each)

    site.http.get("/api/v1/apps", headers=headers, status=401)
    assert alice.is_signed_in
