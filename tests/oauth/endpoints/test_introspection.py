from sqlalchemy import update

from core import clock
from models import Client
from tests.support.site import ISSUER, basic


def test_a_client_sees_its_own_token(alice, confidential_app):
    tokens = alice.tokens_for(confidential_app, scope="profile")

    assert confidential_app.introspect(tokens["access_token"]) == {
        "active": True,
        "iss": ISSUER,
        "client_id": confidential_app.client_id,
        "scope": "profile",
        "token_type": "Bearer",
        "iat": tokens["created_at"],
        "exp": tokens["created_at"] + 3600,
        "sub": confidential_app.userinfo(tokens["access_token"]).json["sub"],
        "username": "alice",
    }


def test_the_name_needs_its_scope(alice, confidential_app):
    token = alice.tokens_for(confidential_app, scope="openid")["access_token"]

    assert "username" not in confidential_app.introspect(token)


def test_anything_else_is_only_inactive(alice, confidential_app, public_app):
    tokens = alice.tokens_for(confidential_app)
    assert confidential_app.introspect(tokens["refresh_token"])["active"]
    confidential_app.refresh(tokens["refresh_token"])
    confidential_app.call("/oauth/revoke", token=tokens["access_token"])
    foreign = alice.tokens_for(public_app)["access_token"]

    for token in (tokens["refresh_token"], tokens["access_token"], foreign, "unknown"):
        assert confidential_app.introspect(token) == {"active": False}


def test_it_needs_a_secret_and_a_token(alice, public_app):
    token = alice.tokens_for(public_app)["access_token"]

    assert public_app.introspect(token, status=401)["error"] == "invalid_client"
    assert public_app.introspect(token, client_secret="x", status=401)["error"] == "invalid_client"
    public_app.secret = public_app.unused_secret
    assert public_app.introspect(token)["active"]
    assert public_app.introspect(None, status=400)["error"] == "invalid_request"


def test_a_token_does_not_vouch_for_its_client(site, alice, confidential_app, public_app):
    app = confidential_app
    token = alice.tokens_for(app)["access_token"]

    def status(client_id, secret):
        headers = basic(client_id, secret)
        return site.http.post("/oauth/introspect", {"token": token}, headers, status="*").status_int

    assert status(app.client_id, app.secret) == 200
    assert status(app.client_id, public_app.unused_secret) == 401
    assert status(public_app.client_id, app.secret) == 401
    assert status("nobody", app.secret) == 401
    site.execute(update(Client).values(disabled_at=clock.now()))
    assert status(app.client_id, app.secret) == 401
