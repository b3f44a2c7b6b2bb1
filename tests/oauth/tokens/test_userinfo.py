import uuid

import pytest
from sqlalchemy import update

from models import User
from tests.support.site import bearer

PROFILE = {"name", "preferred_username", "nickname", "picture", "avatar_url", "is_site_admin"}
EMAIL = {"email", "email_verified"}


def claims_for(person, scope):
    app = person.register(scopes=scope.split())
    return app.userinfo(person.tokens_for(app)["access_token"]).json


@pytest.mark.parametrize(
    ("scope", "expected"),
    [
        ("openid", set()),
        ("write", set()),
        ("profile", PROFILE),
        ("read:accounts", PROFILE),
        ("read", PROFILE),
        ("profile:read", PROFILE | EMAIL),
        ("email", EMAIL),
        ("groups", {"groups", "roles"}),
        ("xmoj_profile", {"xmoj_bound"}),
    ],
)
def test_each_scope_gives_its_claims_and_no_more(alice, scope, expected):
    claims = claims_for(alice, scope)

    assert set(claims) == {"sub", "id", "scope"} | expected
    assert claims["id"] == claims["sub"] == str(uuid.UUID(claims["sub"]))


def test_the_values(site, admin):
    site.execute(update(User).values(groups=["版主"], xmoj_username="root2026"))

    claims = claims_for(admin, "profile email groups xmoj_profile")

    assert claims["name"] == claims["nickname"] == claims["preferred_username"] == "root"
    assert (claims["email"], claims["email_verified"]) == ("root@example.com", False)
    assert claims["groups"] == claims["roles"] == ["版主"]
    assert claims["is_site_admin"] is claims["xmoj_bound"] is True
    assert claims["xmoj_user_id"] == claims["xmoj_username"] == "root2026"
    assert site.http.get(claims["picture"]).content_type == "image/png"


def test_the_token_goes_in_the_header_or_the_body_and_never_the_query(site, alice, public_app):
    token = alice.tokens_for(public_app)["access_token"]

    site.http.post("/oauth/userinfo", headers={"Authorization": f"bearer {token}"}, status=200)
    site.http.post("/oauth/userinfo", {"access_token": token}, status=200)
    site.http.get("/oauth/userinfo", {"access_token": token}, status=401)
    both = site.http.post("/oauth/userinfo", {"access_token": token}, bearer("other"), status=400)
    assert 'error="invalid_request"' in both.headers["WWW-Authenticate"]


def test_a_bad_token_gets_a_challenge(site, alice, public_app):
    refresh_token = alice.tokens_for(public_app)["refresh_token"]

    for token in ("unknown", "caf\xe9", refresh_token):
        response = site.http.get("/oauth/userinfo", headers=bearer(token), status=401)
        assert response.json["error"] == "invalid_token"
        assert response.headers["WWW-Authenticate"].startswith('Bearer error="invalid_token"')

    with_cookie_only = alice.get("/oauth/userinfo", status=401)
    assert with_cookie_only.json["error"] == "invalid_token"
    assert with_cookie_only.headers["WWW-Authenticate"] == 'Bearer realm="paifang"'
