"""No rule can be dodged by calling another family's URL."""

from dataclasses import dataclass

import pytest
from sqlalchemy import update

from core import clock
from models import Client
from tests.support.site import CALLBACK, NO_PKCE, App, bearer, query_of

AUTHORIZE = ["/oauth/authorize", "/oauth2/authorize", "/auth/auth"]
TOKEN = ["/oauth/token", "/oauth2/token", "/auth/token"]
ACCESS_TOKEN_ROUTES = [
    *("/oauth/userinfo", "/oauth2/userinfo", "/mcp"),
    *("/api/v1/accounts/verify_credentials", "/api/v1/apps/verify_credentials"),
]
CONSOLE_TOKEN_ROUTES = ["/api/v1/apps", "/admin/oauth-apps"]


@dataclass
class Case:
    expected: str
    parameters: dict
    account: str = "alice"
    disabled: bool = False


AUTHORIZATION_CASES = {
    "nothing wrong": Case("code", {}),
    "wrong redirect URI": Case("400 invalid_request", {"redirect_uri": f"{CALLBACK}/x"}),
    "no PKCE": Case("invalid_request", NO_PKCE),
    "plain PKCE": Case("invalid_request", {"code_challenge_method": "plain"}),
    "disabled app": Case("400 invalid_request", {}, disabled=True),
    "merchant consent": Case("403 access_denied", {}, account="shop"),
    "wider scope": Case("invalid_scope", {"scope": "profile email"}),
}


def disable_apps(site):
    site.execute(update(Client).values(disabled_at=clock.now()))


def outcome(site, browser, app, path, way, case):
    parameters = app.authorize_parameters(**case.parameters)
    if way == "JSON":
        headers = bearer(site.console_token(case.account))
        response = site.http.post_json(path, parameters, headers=headers, status="*")
        if response.status_int == 200:
            return "code" if "code" in query_of(response.json["redirectTo"]) else response.text
        redirectable = response.status_int == 400 and "state" in response.json
        return ("" if redirectable else f"{response.status_int} ") + response.json["error"]

    send = browser.get if way == "GET" else browser.post
    response = send(path, parameters, headers={"Accept": "*/*"}, status="*")
    if response.headers.get("Location", "").startswith("/oauth/consent"):
        url, accept = response.headers["Location"], {"Accept": "application/json"}
        token = browser.get("/login").forms[0]["csrf_token"].value
        response = browser.post(url, {"csrf_token": token, "decision": "allow"}, accept, status="*")
    if response.location:
        return query_of(response.location).get("error", "code")
    return f"{response.status_int} {response.json['error']}"


@pytest.mark.parametrize("name", AUTHORIZATION_CASES)
def test_authorization(site, alice, merchant, name):
    case = AUTHORIZATION_CASES[name]
    # With no secret, so that the classic exception to PKCE does not apply.
    body = {"redirect_uris": [CALLBACK], "token_endpoint_auth_method": "none"}
    app = App(site.http, site.http.post_json("/oauth/register", body).json["client_id"], None)
    site.execute(update(Client).values(open_scopes=False))
    if case.disabled:
        disable_apps(site)
    browser = alice if case.account == "alice" else merchant

    outcomes = {
        (path, way): outcome(site, browser, app, path, way, case)
        for path in AUTHORIZE
        for way in ("GET", "POST", "JSON")
    }

    assert outcomes == dict.fromkeys(outcomes, case.expected)


@pytest.mark.parametrize("path", AUTHORIZE)
def test_a_client_set_to_require_pkce_needs_it_everywhere(alice, merchant, path):
    app = merchant.register(require_pkce=True)

    assert (
        query_of(alice.authorize(app, path=path, **NO_PKCE).location)["error"] == "invalid_request"
    )


@pytest.mark.parametrize("path", TOKEN)
def test_token_requests(site, alice, confidential_app, path):
    app = confidential_app
    tokens, code = alice.tokens_for(app, scope="openid profile"), alice.code_for(app)
    refresh_token = tokens["refresh_token"]
    refused = {"path": path, "status": [400, 401]}

    table = [
        (app.redeem(code, redirect_uri=f"{CALLBACK}/x", **refused), "invalid_grant"),
        (app.redeem(code, code_verifier=None, **refused), "invalid_grant"),
        (app.redeem(alice.code_for(app, **NO_PKCE), **refused), "invalid_grant"),
        (app.redeem(code, client_secret="wrong", **refused), "invalid_client"),
        (app.refresh(refresh_token, scope="email", **refused), "invalid_scope"),
        (app.call(grant_type="password", **refused), "unsupported_grant_type"),
    ]
    for other in (tokens["access_token"], tokens["id_token"], site.console_token("alice")):
        table += [(use(other, **refused), "invalid_grant") for use in (app.redeem, app.refresh)]
    table.append((app.redeem(refresh_token, **refused), "invalid_grant"))
    table.append((app.refresh(code, **refused), "invalid_grant"))
    refresh_token = app.refresh(refresh_token, path, status=200).json["refresh_token"]
    disable_apps(site)
    table.append((app.redeem(code, **refused), "invalid_client"))
    table.append((app.refresh(refresh_token, **refused), "invalid_client"))

    assert [response.json["error"] for response, _ in table] == [error for _, error in table]


def test_each_route_takes_one_kind_of_token(site, admin):
    body = {"redirect_uris": [CALLBACK], "grant_types": ["authorization_code", "refresh_token"]}
    registered = site.http.post_json("/oauth/register", body).json
    app = App(site.http, registered["client_id"], registered["client_secret"])
    issued = admin.tokens_for(app, scope="openid profile")
    kinds = {name: issued[f"{name}_token"] for name in ("access", "refresh", "id")} | {
        "code": admin.code_for(app),
        "console": site.console_token("root"),
        "registration": registered["registration_access_token"],
        "secret": app.secret,
    }

    def accepted(url, body=None):
        def status(token):
            if body:
                return site.http.post_json(url, body, headers=bearer(token), status="*").status_int
            return site.http.get(url, headers=bearer(token), status="*").status_int

        statuses = {kind: status(token) for kind, token in kinds.items()}
        assert set(statuses.values()) <= {200, 401}
        return [kind for kind, status in statuses.items() if status == 200]

    assert all(accepted(url) == ["access"] for url in ACCESS_TOKEN_ROUTES)
    assert all(accepted(url) == ["console"] for url in CONSOLE_TOKEN_ROUTES)
    assert all(accepted(url, app.authorize_parameters()) == ["console"] for url in AUTHORIZE)
    assert accepted(registered["registration_client_uri"]) == ["registration"]
    active = [kind for kind, token in kinds.items() if app.introspect(token)["active"]]
    assert active == ["access", "refresh"]
    disable_apps(site)
    assert all(accepted(url) == [] for url in ACCESS_TOKEN_ROUTES)
