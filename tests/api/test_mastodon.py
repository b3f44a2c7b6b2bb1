from datetime import timedelta
from urllib.parse import urlencode

import pytest
import time_machine

from core import clock
from tests.support.site import CALLBACK, NO_PKCE, App, bearer, query_of, text_of

OOB = "urn:ietf:wg:oauth:2.0:oob"


def register(site, status=200, **fields):
    body = {"client_name": "Toots", "redirect_uris": CALLBACK, **fields}
    return site.http.post_json("/api/v1/apps", body, status=status).json


def new_app(site, **fields):
    reply = register(site, **fields)
    return App(site.http, reply["client_id"], reply["client_secret"])


def verify(site, what, token, status=200):
    return site.http.get(f"/api/v1/{what}/verify_credentials", headers=bearer(token), status=status)


def test_the_reply(site):
    reply = register(site, website="https://toots.example", redirect_uris=[CALLBACK, OOB])

    assert all(isinstance(reply.pop(name), str) for name in ("id", "client_id", "client_secret"))
    assert reply == {
        "name": "Toots",
        "website": "https://toots.example",
        "scopes": ["read"],
        "redirect_uri": f"{CALLBACK}\n{OOB}",
        "redirect_uris": [CALLBACK, OOB],
        "client_secret_expires_at": 0,
    }


def test_every_way_of_sending_the_redirect_uris(site):
    lines = {"client_name": "Toots", "redirect_uris": f"{CALLBACK}\r\n{OOB}"}
    array = urlencode({"client_name": "Toots", "redirect_uris[]": [CALLBACK, OOB]}, doseq=True)

    for response in (
        site.http.post_json("/api/v1/apps", lines),
        site.http.post("/api/v1/apps", lines),
        site.http.post("/api/v1/apps", lines, content_type="multipart/form-data"),
        site.http.post("/api/v1/apps", array),
    ):
        assert response.json["redirect_uris"] == [CALLBACK, OOB]


@pytest.mark.parametrize(
    "change",
    [
        {"client_name": None},
        {"client_name": {"a": 1}},
        {"redirect_uris": ""},
        {"redirect_uris": "/relative"},
        {"scopes": "read nonsense"},
        {"website": "javascript:1"},
    ],
)
def test_bad_input_is_a_422(site, change):
    assert list(register(site, 422, **change)) == ["error"]


def test_a_token_lasts_until_it_is_revoked(site, alice):
    app = new_app(site, scopes="read write")
    assert "Unverified" in text_of(alice.visit(app.authorize_url()))

    token = app.redeem(alice.code_for(app, **NO_PKCE), code_verifier=None).json

    assert set(token) == {"access_token", "token_type", "scope", "created_at"}
    assert token["scope"] == "read"
    with time_machine.travel(clock.now() + timedelta(days=3650)):
        assert verify(site, "accounts", token["access_token"]).json["acct"] == "alice"
    app.call("/oauth/revoke", token=token["access_token"])
    verify(site, "accounts", token["access_token"], 401)


def test_the_scope_tree(site, alice):
    app = new_app(site, scopes="read write:statuses")

    for scope, status in (("read:accounts", 200), ("read:lists write:statuses", 403)):
        verify(site, "accounts", alice.tokens_for(app, scope=scope)["access_token"], status)
    for scope in ("write", "follow", "admin:read"):
        assert query_of(alice.authorize(app, scope=scope).location)["error"] == "invalid_scope"


def test_an_app_token_verifies_the_app_and_no_account(site):
    token = new_app(site).own_token().json["access_token"]

    assert "client_secret" not in verify(site, "apps", token).json
    verify(site, "accounts", token, 422)
    verify(site, "apps", "unknown", 401)


def test_the_instance(site, alice):
    first, second = site.http.get("/api/v1/instance").json, site.http.get("/api/v2/instance/").json

    assert first["uri"] == second["domain"] == "localhost"
    assert first["stats"]["user_count"] == second["usage"]["users"]["active_month"] == 1
    site.http.get(first["thumbnail"], status=200)
    assert site.http.get("/api/v1/timelines/home", status=404).json["error"] == "not_found"


@pytest.mark.parametrize(
    ("name", "encoding", "label"),
    [("中文", "gbk", "GBK"), ("Café", "latin-1", "ISO-8859-1"), ("中文", "utf-8", "ISO-8859-1")],
)
def test_a_form_in_another_charset_keeps_its_name(site, name, encoding, label):
    body = urlencode({"client_name": name, "redirect_uris": "displaycode"}, encoding=encoding)
    content_type = f"application/x-www-form-urlencoded; charset={label}"

    assert site.http.post("/api/v1/apps", body, content_type=content_type).json["name"] == name


def test_nodeinfo_names_the_api_to_any_origin(site):
    (link,) = site.http.get("/.well-known/nodeinfo").json["links"]

    reply = site.http.get(link["href"])

    assert link["rel"].endswith("/schema/" + reply.json["version"])
    assert reply.json["software"]["name"] == "paifang"
    assert reply.json["metadata"]["upstream"]["name"] == "mastodon"
    assert reply.headers["Access-Control-Allow-Origin"] == "*"


def test_the_streaming_address_is_a_url(site):
    first, second = (site.http.get(f"/api/v{number}/instance").json for number in (1, 2))

    assert first["urls"]["streaming_api"] == "ws://localhost"
    assert second["configuration"]["urls"]["streaming"] == "ws://localhost"


def test_a_path_may_end_in_a_slash(site, alice):
    body = {"client_name": "toot", "redirect_uris": CALLBACK}
    reply = site.http.post_json("/api/v1/apps/", body, status=200).json
    app = App(site.http, reply["client_id"], reply["client_secret"])

    code = alice.code_for(app, path="/oauth/authorize/")

    assert app.works(app.redeem(code, "/oauth/token/").json["access_token"])
