"""ID tokens, and the ways in which a reply travels."""

import base64
import hashlib
from datetime import timedelta

import jwt
import pytest
import time_machine

from core import clock
from tests.support.oidc import delivered, id_claims, verified
from tests.support.site import CALLBACK, ISSUER, fragment_of

MODES = ["query", "fragment", "form_post"]
EMAIL_CLAIMS = {"email", "email_verified"}


def half_hash(token):
    return base64.urlsafe_b64encode(hashlib.sha256(token.encode()).digest()[:16]).decode()[:22]


def test_an_id_token_is_signed_with_the_published_key(site, alice, public_app):
    tokens = alice.tokens_for(public_app)
    key, _elliptic = site.http.get("/oauth/jwks").json["keys"]

    header = jwt.get_unverified_header(tokens["id_token"])
    claims = verified(public_app, tokens["id_token"])

    assert header == {"alg": "RS256", "kid": key["kid"], "typ": "JWT"}
    assert claims["sub"] == public_app.userinfo(tokens["access_token"]).json["sub"]
    assert claims["exp"] - claims["iat"] == 3600
    assert claims["at_hash"] == half_hash(tokens["access_token"])


@pytest.mark.parametrize("nonce", ["n-0S6_WzA2Mj", 'a b+c&"张"'])
def test_the_nonce_comes_back_unchanged(alice, public_app, nonce):
    assert id_claims(alice, public_app, nonce=nonce)["nonce"] == nonce


def test_there_is_no_nonce_unless_one_was_sent(alice, public_app):
    assert "nonce" not in id_claims(alice, public_app)


def test_auth_time_is_that_of_the_sign_in_and_outlasts_a_refresh(site, public_app):
    signed_in_at = clock.now() - timedelta(hours=2)
    with time_machine.travel(signed_in_at, tick=False):
        alice = site.person("alice")
    with time_machine.travel(signed_in_at + timedelta(hours=1, minutes=30)):
        tokens = alice.tokens_for(public_app, nonce="n")
    alice.sign_in("alice")

    refreshed = public_app.refresh(tokens["refresh_token"]).json

    old, new = (verified(public_app, each["id_token"]) for each in (tokens, refreshed))
    assert old["auth_time"] == new["auth_time"] == clock.unix(signed_in_at)
    assert (new["sub"], new["sid"]) == (old["sub"], old["sid"])
    assert new["iat"] > old["iat"]
    assert new["at_hash"] == half_hash(refreshed["access_token"])
    assert "nonce" not in new


def test_sid_names_the_sign_in(site, alice, public_app, confidential_app):
    elsewhere = site.browser()
    elsewhere.sign_in("alice")

    sid = id_claims(alice, public_app)["sid"]

    assert id_claims(alice, confidential_app)["sid"] == sid
    assert id_claims(elsewhere, public_app)["sid"] != sid


def test_email_claims_are_in_the_id_token_as_in_userinfo(alice, public_app):
    tokens = alice.tokens_for(public_app, scope="openid email")
    user = public_app.userinfo(tokens["access_token"]).json

    for claims in (verified(public_app, tokens["id_token"]), user):
        assert claims["email"] == "alice@example.com"
        assert claims["email_verified"] is False
        assert "name" not in claims


def test_openid_alone_tells_nothing_about_the_person(alice, public_app):
    claims = id_claims(alice, public_app, scope="openid")

    assert set(claims) == {"iss", "sub", "aud", "iat", "exp", "auth_time", "amr", "sid", "at_hash"}


def test_a_narrowed_refresh_narrows_the_id_token(alice, public_app):
    tokens = alice.tokens_for(public_app, scope="openid profile email")

    narrowed = public_app.refresh(tokens["refresh_token"], scope="openid profile").json

    assert not EMAIL_CLAIMS & set(verified(public_app, narrowed["id_token"]))


def test_there_is_no_id_token_without_openid_or_without_a_user(alice, confidential_app):
    tokens = alice.tokens_for(confidential_app, scope="profile email", nonce="n")

    assert "id_token" not in tokens
    assert "id_token" not in confidential_app.refresh(tokens["refresh_token"]).json
    assert "id_token" not in confidential_app.own_token(scope="openid").json


def test_an_id_token_is_no_other_kind_of_token(alice, confidential_app):
    id_token = alice.tokens_for(confidential_app)["id_token"]

    assert not confidential_app.works(id_token)
    assert confidential_app.introspect(id_token) == {"active": False}
    assert confidential_app.refresh(id_token, status=400).json["error"] == "invalid_grant"


@pytest.mark.parametrize("mode", MODES)
def test_a_code_travels_in_the_mode_that_was_asked(alice, public_app, mode):
    state = '"><script>&amp; 张'

    how, where, fields = delivered(alice.authorize(public_app, response_mode=mode, state=state))

    assert (how, where) == (mode, CALLBACK)
    public_app.redeem(fields.pop("code"), status=200)
    assert fields == {"state": state, "iss": ISSUER}


@pytest.mark.parametrize("mode", MODES)
def test_a_denial_travels_in_the_mode_that_was_asked(alice, public_app, mode):
    page = alice.visit(public_app.authorize_url(response_mode=mode))

    how, where, fields = delivered(alice.decide(page, "deny"))

    assert (how, where) == (mode, CALLBACK)
    assert fields == {
        "error": "access_denied",
        "error_description": "The user denied the request",
        "state": "xyz",
        "iss": ISSUER,
    }


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("parameters", "error"),
    [({"scope": "unknown"}, "invalid_scope"), ({"prompt": "none"}, "consent_required")],
)
def test_an_error_travels_in_the_mode_that_was_asked(alice, public_app, mode, parameters, error):
    how, where, fields = delivered(alice.authorize(public_app, response_mode=mode, **parameters))

    assert (how, where) == (mode, CALLBACK)
    assert fields.pop("error_description")
    assert fields == {"error": error, "state": "xyz", "iss": ISSUER}


def test_a_form_post_is_not_cached_and_keeps_the_callbacks_query(alice, merchant):
    app = merchant.register(redirect_uris="https://bbs.example/ucp.php?mode=login&copy=1")

    page = alice.authorize(app, response_mode="form_post")

    assert page.forms[0].action == app.redirect_uri
    assert "no-store" in page.headers["Cache-Control"]


def test_an_implicit_reply_names_the_issuer_and_has_no_id_token(alice, merchant):
    app = merchant.register(response_types=["token"], scopes=["openid", "offline_access"])

    fields = fragment_of(alice.authorize(app, response_type="token").location)

    assert fields["scope"] == "openid"
    assert fields["iss"] == ISSUER
    assert set(fields) == {"access_token", "token_type", "expires_in", "scope", "state", "iss"}
