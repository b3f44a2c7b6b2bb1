import base64
import json
import re
from dataclasses import dataclass
from datetime import timedelta

import pytest
import time_machine
import webtest
from hypothesis import given as given_any
from hypothesis import settings
from hypothesis import strategies as st
from mcp_types import methods as official
from sqlalchemy import update

from core import clock
from models import User
from tests.support.site import ISSUER, bearer, given, text_of

OLDEST, NEWEST = "2025-03-26", "2026-07-28"
WITH_HANDSHAKE = [OLDEST, "2025-06-18", "2025-11-25"]
REVISIONS = [*WITH_HANDSHAKE, NEWEST]
VERSION = "io.modelcontextprotocol/protocolVersion"
CAPABILITIES = "io.modelcontextprotocol/clientCapabilities"
WELL_KNOWN = "/.well-known/oauth-protected-resource"
METADATA_URL = f"{ISSUER}{WELL_KNOWN}/mcp"
EVERYTHING = "profile authorizations:read apps:read"
PING = {"jsonrpc": "2.0", "id": 1, "method": "ping"}
INITIALIZED = {"jsonrpc": "2.0", "method": "notifications/initialized"}


def message(method, id=1, **params):
    return {"jsonrpc": "2.0", "id": id, "method": method, "params": params}


def challenge_of(response):
    return dict(re.findall(r'(\w+)="([^"]*)"', response.headers["WWW-Authenticate"]))


def code_of(response):
    return response.json["error"]["code"]


def names_in(listing):
    return [app["name"] for app in listing["apps"]]


@dataclass
class Mcp:
    """A client that speaks one revision."""

    http: webtest.TestApp
    token: str
    revision: str = NEWEST

    def post(self, body, status=200, headers=None):
        usual = {
            **bearer(self.token),
            "Accept": "application/json, text/event-stream",
            "Content-Type": "application/json",
            "MCP-Protocol-Version": None if self.revision == OLDEST else self.revision,
        }
        body = body if isinstance(body, bytes) else json.dumps(body)
        return self.http.post("/mcp", body, given(usual | (headers or {})), status=status)

    def ask(self, method, status=200, headers=None, **params):
        if self.revision not in WITH_HANDSHAKE:
            params.setdefault("_meta", {VERSION: self.revision, CAPABILITIES: {}})
            headers = {"Mcp-Method": method, "Mcp-Name": params.get("name"), **(headers or {})}
        return self.post(message(method, **params), status, headers)

    def result(self, method, **params):
        result = self.ask(method, **params).json["result"]
        official.validate_server_result(method, self.revision, result)
        return result

    def tool(self, name, **arguments):
        result = self.result("tools/call", name=name, arguments=arguments)
        assert result["isError"] is False
        return json.loads(result["content"][0]["text"])


@pytest.fixture
def assistant(merchant):
    scopes = [*EVERYTHING.split(), "profile:read", "email", "openid"]
    return merchant.register(name="Assistant", scopes=scopes)


@pytest.fixture
def connect(site, alice, assistant):
    def connect(revision=NEWEST, scope=EVERYTHING, **parameters):
        tokens = alice.tokens_for(assistant, scope=scope, **parameters)
        return Mcp(site.http, tokens["access_token"], revision)

    return connect


@pytest.mark.parametrize("path", ["", "/mcp"])
def test_metadata_names_the_resource_and_its_server(site, path):
    reply = site.http.get(WELL_KNOWN + path, headers={"Host": "app:8000"})
    assert reply.json["resource"] == ISSUER + path
    assert reply.json["authorization_servers"] == [ISSUER]
    assert reply.json["scopes_supported"] == EVERYTHING.split()
    assert reply.headers["Access-Control-Allow-Origin"] == "*"


def test_an_issuer_with_a_path(site_with):
    issuer = "http://localhost/sso"
    http = site_with(issuer=issuer).http
    challenge = challenge_of(http.post("/sso/mcp", status=401))
    assert challenge == {"resource_metadata": f"{issuer}{WELL_KNOWN}/mcp"}
    for path in ("", "/mcp"):
        for url in (f"/sso{WELL_KNOWN}{path}", f"{WELL_KNOWN}/sso{path}"):
            document = http.get(url).json
            assert document["resource"] == issuer + path
            assert document["authorization_servers"] == [issuer]


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_no_token_gets_the_bare_challenge(site, method):
    reply = site.http.request("/mcp", method=method, accept="text/event-stream", status=401)
    assert reply.headers["WWW-Authenticate"] == f'Bearer resource_metadata="{METADATA_URL}"'


def test_only_the_header_carries_a_token(site, alice, connect):
    token = connect().token
    site.http.post_json(f"/mcp?access_token={token}", PING, status=401)
    site.http.post("/mcp", {"access_token": token}, status=401)
    alice.post_json("/mcp", PING, status=401)


def test_tokens_that_are_not_a_users_live_access_token(site, alice, assistant, confidential_app):
    tokens = alice.tokens_for(assistant, scope="openid profile")
    revoked = alice.tokens_for(assistant, scope="profile")["access_token"]
    assistant.call("/oauth/revoke", token=revoked)
    of_an_app = confidential_app.own_token().json["access_token"]
    for token in ("nonsense", revoked, of_an_app, tokens["refresh_token"], tokens["id_token"]):
        challenge = challenge_of(Mcp(site.http, token).ask("tools/list", 401))
        assert challenge["error"] == "invalid_token"
        assert challenge["resource_metadata"] == METADATA_URL

    mcp = Mcp(site.http, tokens["access_token"])
    mcp.ask("tools/list")
    with time_machine.travel(clock.now() + timedelta(hours=2)):
        mcp.ask("tools/list", 401)


@pytest.mark.parametrize("resource", [None, ISSUER, f"{ISSUER}/", f"{ISSUER}/mcp"])
def test_takes_tokens_for_either_resource_or_none(connect, resource):
    assert connect(resource=resource).tool("whoami")["name"] == "alice"


@pytest.mark.parametrize("jwt", [False, True])
def test_refuses_a_token_for_another_api(connect, configure, jwt):
    configure(apis=[{"id": "wiki", "name": "Wiki", "resource": "https://wiki.example", "jwt": jwt}])
    reply = connect(resource="https://wiki.example").ask("tools/list", 401)
    assert "another API" in challenge_of(reply)["error_description"]


def test_every_request_needs_profile(site, connect):
    mcp = connect(scope="email")
    for reply in (
        mcp.ask("server/discover", 403),
        mcp.post(b"", 403),
        site.http.get("/mcp", headers=bearer(mcp.token), status=403),
    ):
        assert challenge_of(reply)["scope"] == "email profile"
    reply = mcp.ask("tools/call", 403, name="list_own_apps")
    assert challenge_of(reply)["scope"] == "email profile apps:read"


@pytest.mark.parametrize("revision", REVISIONS)
@pytest.mark.parametrize(
    ("tool", "scope", "other"),
    [
        ("list_authorized_apps", "authorizations:read", "apps:read"),
        ("list_own_apps", "apps:read", "authorizations:read"),
    ],
)
def test_a_missing_scope_is_challenged_along_with_those_held(connect, revision, tool, scope, other):
    reply = connect(revision, f"profile:read {other}").ask("tools/call", 403, name=tool)
    challenge = challenge_of(reply)
    assert reply.json["error"] == challenge["error"] == "insufficient_scope"
    assert challenge["resource_metadata"] == METADATA_URL
    assert challenge["scope"] == f"profile:read {other} {scope}"
    assert connect(revision, challenge["scope"]).tool(tool)["page"] == 1


def test_the_consent_page_explains_the_tools_scopes(alice, assistant):
    page = text_of(alice.visit(assistant.authorize_url(scope=EVERYTHING)))
    assert "which apps you have authorized" in page
    assert "apps that you own" in page


def test_get_describes_the_server_and_offers_no_stream(site, connect):
    headers = bearer(connect().token)
    described = site.http.get("/mcp", headers=headers).json
    assert sorted(described["protocol_versions"]) == REVISIONS
    assert [tool["scope"] for tool in described["tools"]] == EVERYTHING.split()
    for accept in ("text/event-stream", "application/json, text/event-stream"):
        reply = site.http.get("/mcp", headers={**headers, "Accept": accept}, status=405)
        assert reply.headers["Allow"] == "POST"
    site.http.get("/mcp", headers={**headers, "Accept": "TEXT/Event-Stream"}, status=405)
    site.http.delete("/mcp", headers=headers, status=405)
    assert challenge_of(site.http.delete("/mcp", status=401))["resource_metadata"] == METADATA_URL


@pytest.mark.parametrize(
    ("path", "method"), [("/mcp", "POST"), ("/mcp", "DELETE"), (f"{WELL_KNOWN}/mcp", "GET")]
)
def test_preflight_needs_no_token(site, path, method):
    asked = "authorization, content-type, mcp-protocol-version, mcp-method, mcp-name"
    headers = {
        "Origin": "https://inspector.example",
        "Access-Control-Request-Method": method,
        "Access-Control-Request-Headers": asked,
    }
    reply = site.http.options(path, headers=headers, status=200)
    assert reply.headers["Access-Control-Allow-Origin"] == "*"
    assert reply.headers["Access-Control-Allow-Headers"] == asked


def test_a_script_can_read_every_error(site, connect):
    mcp, origin = connect(scope="profile"), {"Origin": "https://inspector.example"}
    for reply in (
        site.http.post("/mcp", headers=origin, status=401),
        site.http.put("/mcp", headers=origin, status=405),
        mcp.post(b"{", 400, origin),
        mcp.ask("tools/call", 403, origin, name="list_own_apps"),
        mcp.ask("prompts/list", 404, origin),
        mcp.post(b" " * 200_000, 413, origin),
    ):
        assert reply.headers["Access-Control-Allow-Origin"] == "*"
        assert "WWW-Authenticate" in reply.headers["Access-Control-Expose-Headers"]
        assert "Access-Control-Allow-Credentials" not in reply.headers


@pytest.mark.parametrize("revision", WITH_HANDSHAKE)
def test_the_handshake(connect, revision):
    mcp = connect(revision)
    reply = mcp.ask("initialize", headers={"MCP-Protocol-Version": None}, protocolVersion=revision)
    official.validate_server_result("initialize", revision, reply.json["result"])
    assert reply.json["result"]["protocolVersion"] == revision
    assert "Mcp-Session-Id" not in reply.headers
    assert mcp.post(INITIALIZED, 202).body == b""
    assert mcp.post({"jsonrpc": "2.0", "id": 9, "result": {}}, 202).body == b""
    assert mcp.post({**PING, "id": 0}).json == {"jsonrpc": "2.0", "id": 0, "result": {}}
    assert code_of(mcp.ask("server/discover")) == -32601
    assert code_of(mcp.ask("initialize", protocolVersion=5)) == -32602
    assert code_of(mcp.ask("tools/call", name="delete_everything")) == -32602


@pytest.mark.parametrize(
    ("asked", "header"), [("2024-11-05", None), ("2099-01-01", None), (NEWEST, NEWEST)]
)
def test_the_handshake_offers_its_newest_revision_for_any_other(connect, asked, header):
    headers = {"MCP-Protocol-Version": header}
    reply = connect(OLDEST).ask("initialize", headers=headers, protocolVersion=asked)
    assert reply.json["result"]["protocolVersion"] == "2025-11-25"


def test_the_newest_revision_has_discovery_and_no_handshake(connect):
    mcp = connect()
    found = mcp.result("server/discover")
    assert sorted(found["supportedVersions"]) == REVISIONS
    assert found["capabilities"] == {"tools": {}}
    assert found["resultType"] == "complete"
    assert found["_meta"]["io.modelcontextprotocol/serverInfo"]["name"] == "paifang"
    for method in ("initialize", "ping", "resources/list"):
        assert code_of(mcp.ask(method, 404)) == -32601
    mcp.post({"jsonrpc": "2.0", "method": "notifications/cancelled"}, 202)
    assert code_of(mcp.post({"jsonrpc": "2.0", "id": 9, "result": {}}, 400)) == -32600
    assert code_of(mcp.ask("tools/call", 400, name="delete_everything")) == -32602


def test_the_newest_revision_needs_meta_in_each_request(connect):
    mcp = connect()
    for meta in (
        None,
        [],
        {VERSION: NEWEST},
        {CAPABILITIES: {}},
        {VERSION: NEWEST, CAPABILITIES: 1},
    ):
        assert code_of(mcp.ask("tools/list", 400, _meta=meta)) == -32602


def test_the_newest_revision_needs_headers_that_match_the_body(connect):
    mcp = connect()
    for name, values in {
        "MCP-Protocol-Version": [None, "2025-11-25"],
        "Mcp-Method": [None, "tools/list", "TOOLS/CALL"],
        "Mcp-Name": [None, "list_own_apps", "=?base64?!?=", "=?base64?/w==?="],
    }.items():
        for value in values:
            reply = mcp.ask("tools/call", 400, {name: value}, name="whoami")
            assert (reply.json["id"], code_of(reply)) == (1, -32020)
    wrapped = f"=?base64?{base64.b64encode(b'whoami').decode()}?="
    assert "result" in mcp.ask("tools/call", 200, {"Mcp-Name": wrapped}, name="whoami").json


@pytest.mark.parametrize("revision", ["2024-11-05", "2099-01-01", "latest"])
def test_an_unknown_revision_is_told_the_known_ones(connect, revision):
    mcp = connect(revision)
    for reply in (mcp.ask("tools/list", 400), mcp.post(PING, 400), mcp.post([PING], 400)):
        assert code_of(reply) == -32022
        assert reply.json["error"]["data"] == {"requested": revision, "supported": REVISIONS[::-1]}


def test_the_oldest_revision_has_batches(connect):
    mcp = connect(OLDEST, "profile")
    batch = [PING, INITIALIZED, message("tools/call", "b", name="whoami"), message("nope", 3), 7]
    pong, me, unknown, malformed = mcp.post(batch).json
    assert pong == {"jsonrpc": "2.0", "id": 1, "result": {}}
    assert (me["id"], json.loads(me["result"]["content"][0]["text"])["name"]) == ("b", "alice")
    assert (unknown["id"], unknown["error"]["code"]) == (3, -32601)
    assert (malformed["id"], malformed["error"]["code"]) == (None, -32600)
    assert mcp.post([INITIALIZED], 202).body == b""
    assert len(mcp.post([PING] * 20).json) == 20
    for refused in ([], [PING] * 21, [message("initialize", protocolVersion=OLDEST)]):
        assert code_of(mcp.post(refused, 400)) == -32600


def test_a_batch_dodges_no_scope(connect):
    calls = [message("tools/call", name=name) for name in ("list_authorized_apps", "list_own_apps")]
    assert challenge_of(connect(OLDEST, "profile").post([PING, *calls], 403))["scope"] == EVERYTHING


@pytest.mark.parametrize("revision", REVISIONS[1:])
def test_later_revisions_have_no_batches(connect, revision):
    assert code_of(connect(revision).post([PING], 400)) == -32600


@pytest.mark.parametrize("revision", REVISIONS)
def test_malformed_messages(connect, revision):
    mcp = connect(revision)
    for body in (b"", b"{", b"\xff", b"[" * 100_000, b"9" * 5000):
        reply = mcp.post(body, 400)
        assert code_of(reply) == -32700
        assert ("id" in reply.json) == (revision < "2025-11-25")
    faults = [{"jsonrpc": "1.0"}, {"method": 1}, {"params": []}]
    faults += [{"id": id} for id in (None, True, 1.5, {})]
    for body in (None, "ping", {}, *(PING | fault for fault in faults)):
        assert code_of(mcp.post(body, 400)) == -32600


@pytest.mark.parametrize("revision", REVISIONS)
def test_tools_are_listed_and_answer_in_the_revisions_shape(connect, revision):
    mcp, structured = connect(revision), revision != OLDEST
    tools = mcp.result("tools/list")["tools"]
    assert [tool["name"] for tool in tools] == ["whoami", "list_authorized_apps", "list_own_apps"]
    for tool in tools:
        assert tool["annotations"]["readOnlyHint"] is True
        assert ("outputSchema" in tool) == structured
        result = mcp.result("tools/call", name=tool["name"])
        as_text = json.loads(result["content"][0]["text"])
        assert result.get("structuredContent") == (as_text if structured else None)
        assert ("resultType" in result) == (revision == NEWEST)
    assert code_of(mcp.ask("tools/list", "*", cursor="made up")) == -32602
    assert code_of(mcp.ask("tools/call", "*", name="whoami", arguments=[])) == -32602


@pytest.mark.parametrize("revision", REVISIONS)
def test_bad_arguments_are_named(connect, revision):
    mcp = connect(revision)
    for name, value in [
        *[("page", 0), ("page", 10**30), ("page", "last"), ("page_size", 101)],
        *[("search", "x" * 201), ("search", ["x"]), ("search", "\ud800"), ("user", "root")],
    ]:
        reply = mcp.ask("tools/call", name="list_own_apps", arguments={name: value})
        if revision < "2025-11-25":
            assert code_of(reply) == -32602
            assert reply.json["error"]["message"].startswith(f"{name}: ")
        else:
            assert reply.json["result"]["isError"] is True
            assert reply.json["result"]["content"][0]["text"].startswith(f"{name}: ")


def test_whoami_gives_a_members_forum_profile(site, connect):
    mcp, page, avatar = connect(scope="profile"), "https://bbs.example/u/1", "https://bbs.example/a"
    details = {"source_name": "爱丽丝", "source_avatar_url": avatar, "source_profile_url": page}
    site.execute(update(User).values(details))
    me = mcp.tool("whoami")
    assert (me["name"], me["picture"], me["profile"]) == ("爱丽丝", avatar, page)


def test_whoami_tells_only_what_the_scopes_allow(connect, assistant):
    mcp = connect(scope="profile")
    me = mcp.tool("whoami")
    assert set(me) == {"sub", "name", "picture", "is_site_admin"}
    assert me["sub"] == assistant.userinfo(mcp.token).json["sub"]
    assert connect(scope="profile:read").tool("whoami")["email"] == "alice@example.com"
    assert mcp.ask("tools/call", name="whoami").headers["Cache-Control"] == "no-store"


def test_authorized_apps_are_the_callers_own(site, alice, connect, public_app, confidential_app):
    site.person("bob").tokens_for(confidential_app)
    alice.tokens_for(public_app, scope="profile")
    mcp = connect()
    assert names_in(mcp.tool("list_authorized_apps")) == ["Assistant", "Reader"]
    assert names_in(mcp.tool("list_authorized_apps", page=2, page_size=1)) == ["Reader"]
    (reader,) = mcp.tool("list_authorized_apps", search="READ")["apps"]
    assert (reader["client_id"], reader["scopes"]) == (public_app.client_id, ["profile"])
    assert reader["self_registered"] is False


def test_own_apps_are_paged_and_searched_and_show_no_secret(alice, connect):
    made = [alice.register(name=name) for name in ("Blog", "论坛 100%", "Wiki")]
    mcp = connect()
    listing = mcp.tool("list_own_apps")
    assert names_in(listing) == ["Wiki", "论坛 100%", "Blog"]
    assert listing["apps"][0]["client_id"] == made[2].client_id
    assert not re.search("secret|hash|token_", json.dumps(listing))
    second = mcp.tool("list_own_apps", page=2, page_size=2)
    assert (names_in(second), second["total"], second["last_page"]) == (["Blog"], 3, 2)
    assert names_in(mcp.tool("list_own_apps", search="%")) == ["论坛 100%"]
    assert names_in(mcp.tool("list_own_apps", search="\0")) == []
    assert names_in(mcp.tool("list_own_apps", page=9)) == []


@pytest.mark.slow
def test_odd_json_anywhere_in_a_call_gets_a_json_rpc_answer(connect):
    mcp = connect()
    text = st.text(max_size=5) | st.sampled_from(["\0", "\ud800", "whoami", "initialize"])
    odd = st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | text,
        lambda inner: st.lists(inner, max_size=2) | st.dictionaries(text, inner, max_size=2),
        max_leaves=3,
    )
    places = ["id", "method", "params", "name", "arguments", "_meta", "search", "page", "\ud800"]

    @settings(max_examples=200)
    @given_any(st.sampled_from(REVISIONS), st.sampled_from([*places, VERSION, CAPABILITIES]), odd)
    def check(revision, place, value):
        meta = {VERSION: revision, CAPABILITIES: {}}
        arguments = {}
        call = message("tools/call", name="list_own_apps", arguments=arguments, _meta=meta)
        holders = (call, call["params"], meta)
        next((holder for holder in holders if place in holder), arguments)[place] = value
        headers = {
            "MCP-Protocol-Version": revision,
            "Mcp-Method": "tools/call",
            "Mcp-Name": "list_own_apps",
        }
        reply = mcp.post(call, [200, 400], headers).json
        assert ("result" in reply) != ("error" in reply)

    check()


def test_tool_calls_are_limited_for_each_user(site, connect, assistant):
    runaway = connect()
    other = Mcp(site.http, site.person("bob").tokens_for(assistant)["access_token"])
    for _ in range(300):
        runaway.ask("tools/call", name="whoami")

    assert int(runaway.ask("tools/call", 429, name="whoami").headers["Retry-After"]) <= 60

    runaway.ask("tools/list")
    assert other.tool("whoami")
