"""POSTs whose parameters are in the query, as Ice Cubes sends them."""

from urllib.parse import urlencode

import pytest

from tests.support.site import CALLBACK, NO_PKCE, VERIFIER, App

SCHEME, SCOPES = "icecubesapp://", "read write follow push"


def post(site, path, status=200, **query):
    url = f"{path}?{urlencode(query)}"
    return site.http.post(url, b"", content_type="application/json", status=status).json


def credentials(app):
    return {"client_id": app.client_id, "client_secret": app.secret}


@pytest.fixture
def app(site):
    reply = post(site, "/api/v1/apps", client_name="Cubes", redirect_uris=SCHEME, scopes=SCOPES)
    return App(site.http, reply["client_id"], reply["client_secret"], SCHEME)


def test_a_mastodon_app_from_registration_to_revocation(site, alice, app, confidential_app):
    code = alice.code_for(app, scope=SCOPES, **NO_PKCE)
    sent = {"grant_type": "authorization_code", "code": code, "redirect_uri": SCHEME}
    wrong = credentials(app) | {"client_secret": "wrong"}
    assert "query" not in post(site, "/oauth/token", 401, **sent, **wrong)["error_description"]

    token = post(site, "/oauth/token", **sent, **credentials(app))["access_token"]

    others = alice.tokens_for(confidential_app)["access_token"]
    post(site, "/oauth/revoke", 403, token=others, **credentials(app))
    post(site, "/oauth/revoke", 401, token=token, **wrong)
    assert app.works(token)
    post(site, "/oauth/revoke", token=token, **credentials(app))
    assert not app.works(token)


def test_a_mastodon_app_may_split_them_and_the_body_counts_first(app):
    reply = app.call("/oauth/token?grant_type=client_credentials&scope=write", scope="read")

    assert reply.json["scope"] == "read"


def test_any_other_client_is_told_and_spends_nothing(site, merchant, alice, confidential_app):
    app, code = confidential_app, alice.code_for(confidential_app)
    sent = {"code": code, "redirect_uri": CALLBACK, "code_verifier": VERIFIER, **credentials(app)}

    refusal = post(site, "/oauth/token", 400, grant_type="authorization_code", **sent)

    assert refusal["error"] == "invalid_request"
    assert "belong in the body" in refusal["error_description"]
    assert "Send them in the body" in merchant.log_of(app)
    app.redeem(code, status=200)


@pytest.mark.parametrize("path", ["introspect", "par", "device_authorization"])
def test_no_client_may_at_the_other_routes(site, app, path):
    refusal = post(site, f"/oauth/{path}", 401, token="any", **credentials(app))

    assert "belong in the body" in refusal["error_description"]


def test_naming_a_mastodon_app_in_the_query_opens_it_to_no_other(app, confidential_app):
    path = f"/oauth/token?client_id={app.client_id}&grant_type=client_credentials"

    confidential_app.call(path, status=400)


def test_a_query_beside_a_whole_body_is_ignored(confidential_app):
    reply = confidential_app.own_token("/oauth/token?tenant=a&scope=email", scope="profile")

    assert reply.json["scope"] == "profile"
