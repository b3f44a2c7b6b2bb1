"""`/auth/auth` and `/auth/token`."""

from urllib.parse import urlencode

import pytest

from tests.support.site import CALLBACK, NO_PKCE, bearer, fragment_of, query_of

CLASSIC = {"path": "/auth/auth", **NO_PKCE}


@pytest.fixture
def app(merchant):
    uris = f"{CALLBACK}\ndisplaycode"
    return merchant.register(redirect_uris=uris, response_types=["code", "token"])


def token_url(app, **parameters):
    credentials = {"client_id": app.client_id, "client_secret": app.secret}
    return f"/auth/token?{urlencode(credentials | parameters)}"


def test_a_displayed_code_and_a_refresh_by_get(site, alice, app):
    code = alice.authorize(app, redirect_uri="displaycode", **CLASSIC).html.find(id="code").text
    url = token_url(app, grant_type="authorization_code", code=code, redirect_uri="displaycode")

    site.http.head(url, status=405)
    response = site.http.get(url)

    assert response.headers["Cache-Control"] == "no-store"
    url = token_url(app, grant_type="refresh_token", refresh_token=response.json["refresh_token"])
    assert app.works(site.http.get(url).json["access_token"])


def test_a_post_may_have_its_parameters_in_either_place_but_not_both(site, alice, app):
    body = {"code": alice.code_for(app, **CLASSIC), "redirect_uri": CALLBACK}
    url = token_url(app, grant_type="authorization_code")

    site.http.post(url, body | {"grant_type": "authorization_code"}, status=400)
    site.http.post(url, body, status=200)


@pytest.mark.parametrize("path", ["/auth/token", "/oauth/token", "/oauth2/token"])
def test_without_pkce_only_the_secret_redeems_the_code_and_its_refresh_tokens(alice, app, path):
    code = alice.code_for(app, **CLASSIC)

    app.redeem(code, path, code_verifier=None, client_secret=None, status=401)
    token = app.redeem(code, path, code_verifier=None).json["refresh_token"]
    for _ in range(2):
        app.refresh(token, path, client_secret=None, status=401)
        token = app.refresh(token, path).json["refresh_token"]


def test_the_token_route_always_needs_the_secret_and_knows_two_grants(alice, app, confidential_app):
    app.redeem(alice.code_for(app), "/auth/token", client_secret=None, status=401)

    refusal = confidential_app.own_token("/auth/token", status=400)
    assert refusal.json["error"] == "unsupported_grant_type"


def test_implicit_answers_in_the_query_unless_the_fragment_is_asked_for(alice, app):
    in_query = alice.authorize(app, response_type="token", **CLASSIC).location
    in_fragment = alice.authorize(app, response_type="token", response_mode="fragment", **CLASSIC)

    assert "#" not in in_query
    assert "?" not in in_fragment.location
    for reply in (query_of(in_query), fragment_of(in_fragment.location)):
        assert app.works(reply["access_token"])
        assert "refresh_token" not in reply


def test_an_operators_front_end_can_finish_a_classic_request(site, configure, alice, app):
    configure(consent_url="https://bbs.example/consent")
    sent = query_of(site.http.get(app.authorize_url(**CLASSIC)).location)
    assert sent["family"] == "classic"

    reply = site.http.post_json("/auth/auth", sent, headers=bearer(site.console_token("alice")))

    app.redeem(query_of(reply.json["redirectTo"])["code"], code_verifier=None, status=200)
