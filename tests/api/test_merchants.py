from datetime import timedelta

import jwt
import pytest
import time_machine
from sqlalchemy import update

from core import clock
from models import User
from tests.api.caller import Caller
from tests.support.site import CALLBACK, PASSWORD, VERIFIER, App, query_of, submit

NEW_APP = {
    "name": "Shop",
    "description": "Sells",
    "redirect_uris": [CALLBACK],
    "scopes": ["profile"],
}


@pytest.fixture
def app(site, as_merchant):
    reply = as_merchant("POST", "/api/v1/apps/register", 201, **NEW_APP)
    return App(site.http, reply["app_id"], reply["app_secret"])


def consent(caller, app, status=200, **parameters):
    body = app.authorize_parameters(**{"response_type": None, **parameters})
    return caller("POST", "/oauth2/authorize", status, **body)


def test_signing_up_and_in(anyone):
    account = {"email": "Shop@Example.com", "password": PASSWORD}
    created = anyone("POST", "/api/v1/auth/register", 201, **account, account_type="merchant")

    session = anyone("POST", "/api/v1/auth/login", **account | {"email": "shop@example.com"})

    assert session["user"] == created["user"]
    assert session["user"]["account_type"] == "merchant"
    assert "shop" not in session["user"]["username"].lower()
    claims = jwt.decode(session["token"], options={"verify_signature": False})
    assert (claims["sub"], claims["exp"] - claims["iat"]) == (
        session["user"]["id"],
        session["expires_in"],
    )


def test_sign_up_refusals(anyone, admin):
    def sign_up(status, **change):
        body = {"email": "new@example.com", "password": PASSWORD, **change}
        return anyone("POST", "/api/v1/auth/register", status, **body)

    assert set(sign_up(400, account_type="admin")["fields"]) == {"account_type"}
    assert set(sign_up(400, email="nobody", password="short")["fields"]) == {"email", "password"}
    sign_up(400, email="root@example.com")
    submit(admin.get("/admin/settings").forms["site"], sign_up="nobody")
    sign_up(403)


def test_the_json_login_shares_the_forms_limit_and_reveals_no_account(site, anyone, alice):
    def fail(email, status=401):
        return anyone("POST", "/api/v1/auth/login", status, email=email, password="wrong")

    assert fail("alice") == fail("nobody@example.com")
    for _ in range(9):
        site.browser("192.0.2.200").sign_in("alice", "wrong")
    fail("alice", 429)


def test_a_console_token_dies_with_time_and_with_its_account(site, as_merchant):
    with time_machine.travel(clock.now() + timedelta(hours=9)):
        as_merchant("GET", "/api/v1/apps", 401)
    as_merchant("GET", "/api/v1/apps")

    site.execute(update(User).values(disabled_at=clock.now()))

    as_merchant("GET", "/api/v1/apps", 401)


def test_a_forged_console_token_is_refused(site, as_admin):
    claims = jwt.decode(as_admin.token, options={"verify_signature": False})

    for forged in (jwt.encode(claims, None, "none"), jwt.encode(claims, "k" * 32), claims["jti"]):
        Caller(site, forged)("GET", "/admin/oauth-apps", 401)


def test_the_whole_flow(site, app, as_user, anyone):
    assert app.client_id.startswith("app_")
    assert app.secret.startswith("secret_")

    redirect = consent(as_user, app)["redirectTo"]
    assert redirect.startswith(f"{CALLBACK}?code=")
    assert query_of(redirect)["state"] == "xyz"
    tokens = anyone(
        "POST",
        "/oauth2/token",
        grant_type="authorization_code",
        code=query_of(redirect)["code"],
        code_verifier=VERIFIER,
        redirect_uri=CALLBACK,
        client_id=app.client_id,
        client_secret=app.secret,
    )

    assert Caller(site, tokens["access_token"])("GET", "/oauth2/userinfo")["name"] == "alice"
    app.refresh(tokens["refresh_token"], "/oauth2/token", status=200)


def test_a_user_cannot_register_through_the_api(as_user):
    as_user("POST", "/api/v1/apps/register", 403, **NEW_APP)


@pytest.mark.parametrize(
    "change",
    [
        {"name": ""},
        {"name": 5},
        {"redirect_uris": ["ftp://a"]},
        {"scopes": ["new"]},
        {"scopes": []},
    ],
)
def test_a_bad_field_is_named(as_merchant, change):
    reply = as_merchant("POST", "/api/v1/apps/register", 400, **NEW_APP | change)

    assert reply["fields"].keys() == change.keys()


def test_managing_ones_own(app, alice, as_merchant):
    url, token = f"/api/v1/apps/{app.client_id}", alice.tokens_for(app)["access_token"]
    [listed] = as_merchant("GET", "/api/v1/apps")["items"]
    assert listed == as_merchant("GET", url)
    assert "app_secret" not in listed

    assert as_merchant("PUT", url, name="New") == listed | {"name": "New"}
    assert app.works(token)
    as_merchant("PUT", url, scopes="profile email")
    assert not app.works(token)

    as_merchant("DELETE", url, 204)
    as_merchant("GET", url, 404)


def test_another_tenant_finds_nothing(app, as_user):
    assert as_user("GET", "/api/v1/apps")["total"] == 0
    for method in ("GET", "PUT", "DELETE"):
        as_user(method, f"/api/v1/apps/{app.client_id}", 404, name="Mine")


def test_a_cookie_authorizes_nothing(app, alice, merchant):
    alice.post_json("/oauth/authorize", app.authorize_parameters(), status=401)
    merchant.get("/api/v1/apps", status=401)


def test_json_consent_can_deny_and_honours_prompt(app, as_user):
    assert (
        query_of(consent(as_user, app, decision="deny")["redirectTo"])["error"] == "access_denied"
    )
    assert consent(as_user, app, 400, prompt="none")["error"] == "interaction_required"
    consent(as_user, app, prompt="login")
    consent(as_user, app, prompt="none")
    consent(as_user, app, 400, response_mode="form_post")
    consent(as_user, app, 400, decision="perhaps")

    with time_machine.travel(clock.now() + timedelta(minutes=6)):
        consent(as_user, app, 400, prompt="login")
        consent(as_user, app, 400, max_age=60)


def test_public_information(app, anyone, as_admin):
    url = f"/oauth/apps/{app.client_id}/public"

    assert anyone("GET", url) == {
        **NEW_APP,
        "logo_url": None,
        "homepage_url": None,
        "scope_descriptions": [{"scope": "profile", "description": "See your name and avatar"}],
    }
    [listed] = as_admin("GET", "/admin/oauth-apps")["items"]
    as_admin("POST", f"/admin/oauth-apps/{listed['id']}/disable")
    anyone("GET", url, 404)
    anyone("GET", "/oauth/apps/nobody/public", 404)


def test_a_front_end_can_hand_a_silent_requests_error_to_the_app(app, as_user, anyone):
    for caller in (as_user, anyone):
        reply = query_of(consent(caller, app, 400, prompt="none")["redirectTo"])
        assert (reply["error"], reply["state"]) == ("interaction_required", "xyz")
    consent(anyone, app, 401)


def test_an_app_cannot_answer_for_the_user_at_a_front_end(site, configure, app):
    configure(consent_url="https://bbs.example/consent")

    sent = query_of(site.http.get(app.authorize_url(decision="allow", family="classic")).location)
    refused = site.http.get(app.authorize_url(response_mode="form_post")).location

    assert {"decision", "family"}.isdisjoint(sent)
    assert query_of(refused)["error"] == "invalid_request"


def test_public_information_comes_in_the_asked_language(site, app):
    assert (
        "查看"
        in site.http.get(f"/oauth/apps/{app.client_id}/public?lang=zh").json["scope_descriptions"][
            0
        ]["description"]
    )
