"""No input, however odd, gets a 5xx from a route that programs call."""

import json
import re
from urllib.parse import quote, urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blueprints.web.json import JsonBlueprint
from services.apps.app_details import DEVICE_GRANT
from tests.support.site import CALLBACK, PASSWORD, VERIFIER, App, basic, bearer

ODD_TEXT = st.text(max_size=12) | st.sampled_from(
    [
        *(
            "",
            " ",
            "\x00",
            "a\x00b",
            "\ud800",
            "张三",
            "é" * 3000,
            "\r\nX: y",
            '"',
            "\\",
            "%",
            "%zz",
        ),
        *(
            "-1",
            "9" * 30,
            "١٢٣",
            "true",
            "a.b.c",
            "e30.e30.e30",
            "W10.W10.",
            "http://[",
            "https://a..b",
        ),
    ]
)
ODD_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | ODD_TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(ODD_TEXT, inner, max_size=2),
    max_leaves=4,
)
OPTIONAL = [
    *(
        "scope",
        "scopes",
        "state",
        "resource",
        "nonce",
        "prompt",
        "max_age",
        "response_mode",
        "lang",
    ),
    *("id_token_hint", "login_hint", "force_login", "display", "decision", "token_type_hint"),
    *("website", "client_uri", "logo_uri", "logo_url", "homepage_url", "description", "contacts"),
    *("grant_types", "response_types", "token_endpoint_auth_method", "software_id", "username"),
    *("account_type", "page", "pageSize", "search", "access_token", "params", "request_id"),
    *("request_uri", "dpop_jkt", "device_code", "client_assertion", "client_assertion_type"),
    *("jwks", "jwks_uri", "post_logout_redirect_uri", "post_logout_redirect_uris"),
    *("backchannel_logout_uri", "id_token_signed_response_alg", "dpop_bound_access_tokens"),
]


class Target:
    """Requests that would mostly succeed, so that a change to one reaches deep into its route."""

    def __init__(self, site, admin):
        self.site, self.admin = site, admin
        grant_types = ["authorization_code", "refresh_token", "client_credentials", DEVICE_GRANT]
        body = {"redirect_uris": [CALLBACK], "grant_types": grant_types}
        self.registered = site.http.post_json("/oauth/register", body).json
        self.app = App(site.http, self.registered["client_id"], self.registered["client_secret"])
        self.tokens = admin.tokens_for(self.app)
        self.console_token = site.console_token("root")

    def url(self, rule):
        listed = self.site.http.get("/admin/oauth-apps", headers=bearer(self.console_token)).json
        path = re.sub(r"<int:\w+>", str(listed["items"][0]["id"]), rule)
        return re.sub(r"<[\w:]+>", self.app.client_id, path)

    def token(self, rule):
        if rule.startswith("/oauth/register/"):
            return self.registered["registration_access_token"]
        is_resource = re.search("userinfo|verify_credentials|mcp|forward-auth", rule)
        return self.tokens["access_token"] if is_resource else self.console_token

    def fields(self, rule, grant_type):
        if rule.endswith("/token"):
            return {
                "grant_type": grant_type,
                "code": self.admin.code_for(self.app) if grant_type == "authorization_code" else "",
                "refresh_token": self.tokens["refresh_token"],
                "code_verifier": VERIFIER,
                "redirect_uri": CALLBACK,
                "client_id": self.app.client_id,
                "client_secret": self.app.secret,
            }
        if re.search("revoke|introspect", rule):
            return {"token": "x", "client_id": self.app.client_id, "client_secret": self.app.secret}
        if re.search("/par|/device|/logout|forward-auth", rule):
            secret = {"client_secret": self.app.secret, "scope": "profile"}
            return self.app.authorize_parameters(**secret)
        if re.search("authorize|/auth/auth", rule):
            return self.app.authorize_parameters()
        if rule.startswith("/api/v1/auth/"):
            return {"email": "root@example.com", "password": PASSWORD}
        if rule == "/mcp":
            return {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "whoami"}}
        named = {"name": "x", "client_name": "x", "client_id": self.app.client_id}
        return {**named, "redirect_uris": [CALLBACK]}


def protocol_routes(app):
    return [
        (method, rule.rule)
        for rule in app.url_map.iter_rules()
        if rule.endpoint.startswith("oauth.")
        or isinstance(app.blueprints.get(rule.endpoint.rpartition(".")[0]), JsonBlueprint)
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"})
    ]


def as_form(fields):
    pairs = [
        (name, str(item))
        for name, value in fields.items()
        for item in (value if isinstance(value, list) else [value])
    ]
    return urlencode(pairs, errors="surrogatepass")


def feed(target, method, rule):
    @settings(max_examples=25 if method in ("GET", "DELETE") else 60)
    @given(st.data())
    def run(data):
        grant_type = data.draw(st.sampled_from(target.registered["grant_types"]))
        fields = target.fields(rule, grant_type)
        names = st.sampled_from(sorted(fields)) | st.sampled_from(OPTIONAL)
        fields |= data.draw(st.dictionaries(names, ODD_JSON, min_size=1, max_size=2))
        headers, path = bearer(target.token(rule)), url
        odd = data.draw(ODD_TEXT).encode(errors="surrogatepass")
        where = data.draw(st.sampled_from(["fields"] * 6 + ["bearer", "basic", "path", "body"]))
        if where == "bearer":
            headers = bearer(odd.decode("latin-1"))
        elif where == "basic":
            headers = basic(odd.decode("latin-1"), odd.decode("latin-1"))
        elif where == "path":
            path = re.sub(r"<[^>]+>", quote(odd.decode(errors="replace"), safe=""), rule)

        options = {}
        if method == "GET":
            path += f"?{as_form(fields)}"
        elif where == "body" or data.draw(st.booleans()):
            body = json.dumps(data.draw(ODD_JSON) if where == "body" else fields)
            options = {"body": body.encode(), "content_type": "application/json"}
        else:
            options = {"body": as_form(fields).encode()}
            options["content_type"] = "application/x-www-form-urlencoded"
        response = target.site.http.request(
            path, method=method, headers=headers, status="*", **options
        )
        assert target.admin.follow_here(response).status_int < 500

    url = target.url(rule)
    run()


@pytest.mark.slow
@pytest.mark.parametrize("share", range(4))
def test_no_route_answers_5xx(site, configure, admin, share):
    configure(rate_limit_scale=1000)
    routes = protocol_routes(site.app)
    assert {("POST", "/mcp"), ("GET", "/auth/token"), ("POST", "/oauth2/authorize")} <= set(routes)

    for method, rule in routes[share::4]:
        # A new client each time, since some routes change or delete it.
        feed(Target(site, admin), method, rule)
