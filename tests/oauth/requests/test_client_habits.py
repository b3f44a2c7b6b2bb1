"""What client libraries and editors send without being asked to."""

import json

import pytest
from sqlalchemy import update

from models import Client
from services.apps import declared_clients
from tests.oauth.clients.test_registration import PUBLIC, app_of, register
from tests.support.site import CALLBACK, ISSUER, App, bearer, query_of, text_of

MCP_SCOPES = "profile authorizations:read apps:read"


def answer(person, app, **parameters):
    return query_of(person.authorize(app, **parameters).location)


def test_any_client_may_send_offline_access(alice, confidential_app):
    app, scope = confidential_app, "profile offline_access"

    assert alice.tokens_for(app, scope=scope)["scope"] == scope
    without = alice.tokens_for(app, scope="profile")
    assert app.refresh(without["refresh_token"], scope=scope).json["scope"] == "profile"
    app.own_token(scope=scope, status=200)
    assert answer(alice, app, scope="groups offline_access")["error"] == "invalid_scope"


def test_offline_access_brings_no_refresh_token_that_the_app_lacks(merchant, alice):
    app = merchant.register(grant_types=["authorization_code"])

    assert "refresh_token" not in alice.tokens_for(app, scope="profile offline_access")


def test_a_registered_mcp_client_gets_the_advertised_scopes_that_it_has(merchant, alice):
    app, mcp = merchant.register(scopes=["profile", "apps:read"]), f"{ISSUER}/mcp"

    tokens = alice.tokens_for(app, scope=MCP_SCOPES, resource=mcp)
    renewed = app.refresh(tokens["refresh_token"], scope=MCP_SCOPES).json

    assert tokens["scope"] == renewed["scope"] == "profile apps:read"
    for scope, resource in [
        (MCP_SCOPES, None),
        (f"{MCP_SCOPES} email", mcp),
        ("profile authorizations:read", mcp),
    ]:
        assert answer(alice, app, scope=scope, resource=resource)["error"] == "invalid_scope"


@pytest.mark.parametrize(
    ("registered", "sent"),
    [
        ("http://127.0.0.1:33418/", "http://127.0.0.1:33418"),
        ("http://localhost", "http://localhost:50123/"),
        ("http://[::1]/?a=b", "http://[::1]:8?a=b"),
    ],
)
def test_on_loopback_an_empty_path_is_a_slash(site, alice, registered, sent):
    app = app_of(site, register(site, redirect_uris=[registered], **PUBLIC))

    location = alice.authorize(app, redirect_uri=sent).location

    assert location.partition("code=")[0][:-1] == sent
    app.redeem(query_of(location)["code"], redirect_uri=sent, status=200)


def test_a_code_takes_either_spelling_but_no_other_port(site, alice):
    app = app_of(site, register(site, redirect_uris=["http://127.0.0.1/"], **PUBLIC))
    code = alice.code_for(app, redirect_uri="http://127.0.0.1:33418")

    app.redeem(code, redirect_uri="http://127.0.0.1:33419/", status=400)
    app.redeem(code, redirect_uri="http://127.0.0.1:33418/", status=200)


@pytest.mark.parametrize(
    ("registered", "sent"),
    [
        ("https://app.example/", "https://app.example"),
        ("http://127.0.0.1/cb", "http://127.0.0.1/cb/"),
        ("http://127.0.0.1/", "http://127.0.0.1//"),
    ],
)
def test_any_other_slash_counts(site, alice, registered, sent):
    app = app_of(site, register(site, redirect_uris=[registered], **PUBLIC))

    alice.get(app.authorize_url(redirect_uri=sent), status=400)


def test_a_browser_app_renews_silently_on_its_earlier_consent(alice, public_app):
    app, asked = public_app, {"scope": "openid profile", "prompt": "none"}
    assert answer(alice, app, **asked)["error"] == "consent_required"
    alice.tokens_for(app, scope="openid profile")

    assert "id_token" in alice.tokens_for(app, **asked)

    assert answer(alice, app, scope="openid email", prompt="none")["error"] == "consent_required"
    assert answer(alice, app, scope="profile", prompt="none")["error"] == "interaction_required"
    assert "Allow" in text_of(alice.visit(app.authorize_url(scope="openid profile")))
    alice.get("/account/apps").click("Revoke").forms["confirm"].submit(status=303)
    assert answer(alice, app, **asked)["error"] == "consent_required"


def test_not_where_another_program_could_get_the_code(configure, merchant, alice):
    configure(allow_http_redirects=True)
    local = ["localhost", "LOCALHOST.", "app.localhost", "127.0.0.1", "127.9.9.9", "127.1", "[::1]"]
    uris = [f"https://{host}/cb" for host in (*local, "0.0.0.0", "[::ffff:7f00:1]")]
    uris += ["http://app.example/cb", "com.example.app:/cb"]
    app = merchant.register(redirect_uris="\n".join([CALLBACK, *uris]))
    alice.tokens_for(app)

    for uri in uris:
        assert answer(alice, app, redirect_uri=uri, prompt="none")["error"] == "consent_required"


@pytest.mark.parametrize("family", ["oauth", "oauth2"])
def test_the_descriptions_that_merchants_apps_show(site, alice, confidential_app, family):
    app, code = confidential_app, alice.code_for(confidential_app)
    token = app.redeem(code).json["access_token"]

    for dead in (code, "unknown"):
        refusal = app.redeem(dead, f"/{family}/token", status=400).json
        assert refusal["error_description"] == "Authorization code expired or already used"
    for dead in (token, "unknown"):
        refusal = site.http.get(f"/{family}/userinfo", headers=bearer(dead), status=401).json
        assert refusal["error_description"] == "Token expired or revoked"


@pytest.mark.parametrize("has_badge", [True, False])
@pytest.mark.parametrize("origin", ["config file", "console", "itself"])
def test_every_place_agrees_on_who_registered_itself(site, configure, alice, origin, has_badge):
    if origin == "config file":
        declared = {"id": "wiki", "name": "Wiki", "redirect_uris": [CALLBACK]}
        configure(clients=[declared | {"scopes": MCP_SCOPES.split()}])
        with site.context():
            declared_clients.apply()
        app = App(site.http, "wiki", None)
    elif origin == "console":
        app = alice.register(scopes=MCP_SCOPES.split())
    else:
        app = app_of(site, register(site, scope=MCP_SCOPES))
    site.execute(update(Client).values(verified_at=Client.created_at if has_badge else None))

    consent = text_of(alice.visit(app.authorize_url()))
    call = {"jsonrpc": "2.0", "id": 1, "method": "tools/call"}
    call["params"] = {"name": "list_authorized_apps"}
    reply = site.http.post_json("/mcp", call, headers=bearer(alice.tokens_for(app)["access_token"]))
    (listed,) = json.loads(reply.json["result"]["content"][0]["text"])["apps"]

    assert {
        listed["self_registered"],
        "registered itself" in consent,
        "Unverified" in consent,
        "Unverified" in text_of(alice.get("/account/apps")),
    } == {origin == "itself" and not has_badge}
