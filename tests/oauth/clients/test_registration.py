"""Dynamic client registration (RFC 7591, RFC 7592)."""

import pytest

from tests.support.site import CALLBACK, ISSUER, App, bearer, query_of, submit, text_of

PUBLIC = {
    "token_endpoint_auth_method": "none",
    "grant_types": ["authorization_code", "refresh_token"],
}


def register(site, status=201, **metadata):
    body = {"redirect_uris": [CALLBACK], **metadata}
    return site.http.post_json("/oauth/register", body, status=status).json


def app_of(site, reply):
    return App(site.http, reply["client_id"], reply.get("client_secret"))


def manage(site, reply, method, status=200, token=None, **body):
    headers = bearer(token or reply["registration_access_token"])
    url = reply["registration_client_uri"]
    if method == "PUT":
        return site.http.put_json(url, body, headers=headers, status=status)
    return site.http.request(url, method=method, headers=headers, status=status)


def test_the_reply_has_the_effective_defaults_and_nothing_empty(site):
    reply = register(site, client_name=None, logo_uri="", contacts=[], scope="", unheard_of=1)

    assert reply.pop("client_secret").startswith("secret_")
    assert reply.pop("registration_access_token").startswith("pfm_")
    assert reply.pop("client_id_issued_at") > 0
    assert reply == {
        "client_id": reply["client_id"],
        "client_name": "Unnamed app",
        "client_secret_expires_at": 0,
        "registration_client_uri": f"{ISSUER}/oauth/register/{reply['client_id']}",
        "redirect_uris": [CALLBACK],
        "grant_types": ["authorization_code"],
        "response_types": ["code"],
        "token_endpoint_auth_method": "client_secret_basic",
        "scope": "profile",
        "id_token_signed_response_alg": "RS256",
    }


def test_a_public_client_gets_no_secret_and_is_shown_as_unverified(site, alice):
    reply = register(site, **PUBLIC, client_name="Agent", logo_uri="https://bank.example/logo.png")
    app = app_of(site, reply)

    page = alice.visit(app.authorize_url())
    tokens = alice.tokens_for(app)

    assert not {"client_secret", "client_secret_expires_at"} & set(reply)
    assert "Unverified" in text_of(page)
    assert "bank.example" not in page.text
    assert tokens["scope"] == "profile"
    first, second = (app.refresh(tokens["refresh_token"]).json for _ in range(2))
    assert first["refresh_token"] == second["refresh_token"], "it has a grace period"
    app.refresh(first["refresh_token"], client_secret="it has none", status=401)


def test_refresh_tokens_follow_the_grant_types_and_not_offline_access(site, alice):
    app = app_of(site, register(site))

    assert "refresh_token" not in alice.tokens_for(app, scope="profile offline_access")


@pytest.mark.parametrize(
    ("scope", "kept"),
    [
        (None, "profile"),
        ("vendor_thing read", "read"),
        ("vendor", "profile"),
        ("admin:read", "profile"),
    ],
)
def test_unknown_and_admin_scopes_are_dropped(site, scope, kept):
    assert register(site, scope=scope)["scope"] == kept


def test_it_may_ask_for_any_scope_that_is_not_an_admins(site, admin):
    app = app_of(site, register(site, **PUBLIC, scope="profile"))

    tokens = admin.tokens_for(app, scope="email vendor_thing offline_access")

    assert tokens["scope"] == "email offline_access"
    assert app.refresh(tokens["refresh_token"], scope="email vendor_thing").json["scope"] == "email"
    for scope in ("vendor_thing", "profile admin:read:reports"):
        assert query_of(admin.authorize(app, scope=scope).location)["error"] == "invalid_scope"


def test_unsupported_grant_types_are_dropped(site):
    asked = ["authorization_code", "implicit", "password", "client_credentials", "urn:other"]

    reply = register(site, **PUBLIC | {"grant_types": asked}, response_types=["code", "token"])

    assert (reply["grant_types"], reply["response_types"]) == (["authorization_code"], ["code"])


def test_a_service_needs_no_redirect_uri(site):
    reply = register(site, redirect_uris=None, grant_types=["client_credentials"])

    assert app_of(site, reply).own_token().json["scope"] == "profile"


def test_private_schemes_and_the_out_of_band_urn_are_taken(site):
    uris = ["editor://vendor.tool/cb", "com.example.app:/cb", "urn:ietf:wg:oauth:2.0:oob"]

    assert register(site, redirect_uris=uris)["redirect_uris"] == uris


@pytest.mark.parametrize(
    ("metadata", "error"),
    [
        ({"redirect_uris": []}, "invalid_redirect_uri"),
        ({"redirect_uris": CALLBACK}, "invalid_redirect_uri"),
        ({"redirect_uris": [CALLBACK, "javascript://host/"]}, "invalid_redirect_uri"),
        ({"redirect_uris": ["http://app.example/"]}, "invalid_redirect_uri"),
        ({"grant_types": ["password"]}, "invalid_client_metadata"),
        ({"response_types": ["token"]}, "invalid_client_metadata"),
        ({"token_endpoint_auth_method": "tls_client_auth"}, "invalid_client_metadata"),
        ({"client_name": "x" * 101}, "invalid_client_metadata"),
        ({"client_name": 5}, "invalid_client_metadata"),
        ({"client_uri": "javascript:alert(1)"}, "invalid_client_metadata"),
        ({"software_id": "a\x00"}, "invalid_client_metadata"),
    ],
)
def test_bad_metadata_is_named(site, metadata, error):
    assert register(site, 400, **metadata)["error"] == error


def test_the_body_must_be_an_object(site):
    reply = site.http.post_json("/oauth/register", [1], status=400)

    assert reply.json["error"] == "invalid_client_metadata"


def test_reading_changing_and_deleting(site, alice):
    reply = register(site, **PUBLIC, client_name="Agent", software_id="agent")
    app = app_of(site, reply)
    token = alice.tokens_for(app)["access_token"]
    assert manage(site, reply, "GET").json == reply

    renamed = manage(site, reply, "PUT", **reply | {"client_name": "Agent 2", "software_id": None})
    assert renamed.json["client_name"] == "Agent 2"
    assert "software_id" not in renamed.json
    assert app.works(token)

    confidential = reply | {"token_endpoint_auth_method": "client_secret_post"}
    app.secret = manage(site, reply, "PUT", **confidential).json["client_secret"]
    assert not app.works(token)
    token = alice.tokens_for(app)["access_token"]

    manage(site, reply, "DELETE", 204)
    assert not app.works(token)
    manage(site, reply, "GET", 401)


def test_a_bad_change_changes_nothing(site):
    reply = register(site)

    for change in (
        {"client_id": "another"},
        {"client_secret": "one of my own choosing"},
        {"redirect_uris": ["data:,"], "token_endpoint_auth_method": "none"},
    ):
        manage(site, reply, "PUT", 400, **reply | change)

    del reply["client_secret"]
    assert manage(site, reply, "GET").json == reply


@pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
def test_only_its_own_token_manages_a_registration(site, alice, public_app, method):
    reply, other = register(site), register(site)
    access_token = alice.tokens_for(app_of(site, reply))["access_token"]
    owned = reply | {"registration_client_uri": f"/oauth/register/{public_app.client_id}"}

    for token in (other["registration_access_token"], access_token, reply["client_secret"]):
        manage(site, reply, method, 401, token)
    manage(site, owned, method, 401)


def test_it_is_rate_limited(site, configure):
    configure(rate_limit_scale=0.01)
    register(site)

    assert register(site, 429)["error"] == "too_many_requests"
    mastodon = site.http.post(
        "/api/v1/apps", {"client_name": "x", "redirect_uris": CALLBACK}, status=429
    )
    assert mastodon.headers["Retry-After"]


def test_an_admin_can_close_it(site, admin):
    submit(admin.get("/admin/settings").forms["site"], 303, open_registration=False)

    register(site, 403)
    site.http.post("/api/v1/apps", {"client_name": "x", "redirect_uris": CALLBACK}, status=403)
    assert "registration_endpoint" not in site.http.get("/.well-known/openid-configuration").text


def test_odd_but_harmless_metadata_is_no_reason_to_refuse(site):
    odd = {"software_version": 1, "logo_uri": "data:image/png;base64,AA=="}

    reply = register(site, redirect_uris=["http://LOCALHOST/cb"], **odd)

    assert (reply["software_version"], reply["redirect_uris"]) == ("1", ["http://LOCALHOST/cb"])
    assert "logo_uri" not in reply


def test_a_redirect_uri_outside_ascii_is_shown_as_it_should_be_sent(site):
    reply = site.http.post_json(
        "/oauth/register", {"redirect_uris": ["https://a.example/登"]}, status=400
    )

    assert "https://a.example/%E7%99%BB" in reply.json["error_description"]
