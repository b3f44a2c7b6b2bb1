"""Tokens for other people's APIs (RFC 8707, RFC 9068)."""

import jwt
import pytest

from services.apps import apis
from services.errors import Forbidden, InvalidInput
from tests.support.site import ISSUER, App, query_of, text_of

FORMS, FILES = "https://forms.example/mcp", "https://files.example"
SECRET = "an API's own long secret"


@pytest.fixture(autouse=True)
def declared(configure):
    configure(
        scopes=[{"name": "forms", "description": "See your forms"}],
        apis=[
            {
                "id": "forms",
                "name": "Forms",
                "resource": FORMS,
                "secret": SECRET,
                "scopes": ["forms"],
            },
            {
                "id": "files",
                "name": "Files",
                "resource": FILES,
                "secret": SECRET,
                "scopes": ["files"],
                "jwt": True,
                "service_clients": ["backup"],
            },
        ],
    )


@pytest.fixture
def app(admin):
    grant_types = ["authorization_code", "refresh_token", "client_credentials"]
    scopes = ["openid", "profile", "forms", "files"]
    return admin.register(
        client_id="backup", type="confidential", scopes=scopes, grant_types=grant_types
    )


def seen_by(site, api_id, token, secret=SECRET, **options):
    return App(site.http, api_id, secret).introspect(token, **options)


def test_a_token_is_good_only_at_its_api(site, alice, app):
    page = alice.visit(app.authorize_url(resource=FORMS, scope="profile forms"))
    assert "See your forms" in text_of(page)
    assert f"This access is for Forms, at {FORMS}" in text_of(page)

    tokens = alice.tokens_for(app, resource="https://FORMS.example/mcp/", scope="profile forms")

    seen = seen_by(site, "forms", tokens["access_token"])
    assert (seen["active"], seen["aud"], seen["scope"]) == (True, FORMS, "profile forms")
    assert seen_by(site, "files", tokens["access_token"]) == {"active": False}
    assert seen_by(site, "forms", tokens["refresh_token"]) == {"active": False}
    assert seen_by(site, "forms", alice.tokens_for(app)["access_token"]) == {"active": False}
    assert not app.works(tokens["access_token"])
    seen_by(site, "forms", tokens["access_token"], "wrong", status=401)
    seen_by(site, "forms", tokens["access_token"], None, status=401)


def test_the_token_request_chooses_among_the_granted_resources(site, alice, app):
    code = alice.code_for(app, resource=[FORMS, ISSUER])
    assert app.redeem(code, resource=FILES, status=400).json["error"] == "invalid_target"

    first = app.redeem(code, resource=FORMS).json
    second = app.refresh(first["refresh_token"]).json

    assert app.introspect(first["access_token"])["aud"] == FORMS
    assert app.introspect(second["access_token"])["aud"] == [FORMS, ISSUER]


def test_a_grant_cannot_be_turned_towards_another_audience(alice, app):
    for_none, for_forms = alice.tokens_for(app), alice.tokens_for(app, resource=FORMS)

    app.refresh(for_none["refresh_token"], resource=FORMS, status=400)
    app.refresh(for_forms["refresh_token"], resource=ISSUER, status=400)
    app.refresh(for_none["refresh_token"], resource=f"{ISSUER}/mcp", status=200)


def test_consent_is_remembered_for_each_resource(alice, app):
    alice.authorize(app, scope="profile")
    alice.authorize(app, scope="forms", resource=FORMS)

    def silently(**parameters):
        return query_of(alice.authorize(app, prompt="none", **parameters).location)

    assert "code" in silently(scope="forms", resource=FORMS)
    assert "error" in silently(scope="profile", resource=FORMS)


def test_an_api_may_choose_jwts(site, alice, app):
    tokens = alice.tokens_for(app, resource=FILES, scope="openid files")
    token = tokens["access_token"]

    header = jwt.get_unverified_header(token)
    key = jwt.PyJWKSet.from_dict(site.http.get("/oauth/jwks").json)[header["kid"]]
    required = {"require": ["exp", "iat", "jti", "sub", "client_id"]}
    claims = jwt.decode(token, key, audience=FILES, issuer=ISSUER, options=required)

    assert header["typ"] == "at+jwt"
    assert (claims["scope"], claims["client_id"]) == ("openid files", "backup")
    assert seen_by(site, "files", token)["sub"] == claims["sub"]
    assert "error" in query_of(alice.authorize(app, id_token_hint=token).location)
    app.call("/oauth/revoke", token=token)
    assert seen_by(site, "files", token) == {"active": False}


def test_only_a_named_client_gets_a_token_with_no_user(site, app):
    token = app.own_token(resource=FILES, scope="files").json["access_token"]

    assert jwt.decode(token, options={"verify_signature": False})["sub"] == "backup"
    assert app.own_token(resource=FORMS, status=400).json["error"] == "invalid_target"


def test_audience_stands_for_resource_when_it_names_an_api(site, alice, app):
    code = alice.code_for(app, audience=f"{FILES}/", scope="files")
    for_user = app.redeem(code, audience=FILES).json["access_token"]
    for_itself = app.own_token(audience=FILES).json["access_token"]

    for token in (for_user, for_itself):
        assert seen_by(site, "files", token)["aud"] == FILES
        assert jwt.get_unverified_header(token)["typ"] == "at+jwt"
    assert app.own_token(audience=FORMS, status=400).json["error"] == "invalid_target"
    assert app.redeem(alice.code_for(app), audience=FILES, status=400)


@pytest.mark.parametrize("audience", ["https://unknown.example", "backup", "http://[", "论坛"])
def test_any_other_audience_is_ignored(alice, app, audience):
    assert app.works(alice.tokens_for(app, audience=audience)["access_token"])


def test_an_admin_registers_an_api_through_the_service(site, alice):
    root, bob = site.create_account("root", "admin"), site.create_account("bob")
    details = apis.ApiDetails(name="Wiki", scopes=["wiki:edit"])
    with site.context():
        with pytest.raises(Forbidden):
            apis.register(bob, "https://wiki.example", details)
        for taken in (FORMS, f"{ISSUER}/mcp/", "wiki", "https://wiki.example/#a"):
            with pytest.raises(InvalidInput):
                apis.register(root, taken, details)
        api, secret = apis.register(root, "https://wiki.example/", details)

    app = alice.register(scopes=["wiki:edit"])
    token = alice.tokens_for(app, resource="https://wiki.example")["access_token"]

    assert seen_by(site, api.api_id, token, secret)["scope"] == "wiki:edit"
