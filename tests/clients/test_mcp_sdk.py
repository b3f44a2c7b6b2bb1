"""The official MCP SDK, unmodified, against `/mcp` and the example server."""

import asyncio
import sys
import time
from contextlib import asynccontextmanager

import httpx2
import pytest
import requests
import time_machine
from mcp import Client
from mcp.client.auth import OAuthClientProvider
from mcp.client.streamable_http import streamable_http_client
from mcp.shared.auth import AuthorizationCodeResult, OAuthClientMetadata

from tests.support.live import Process, free_port
from tests.support.publisher import running_publisher
from tests.support.site import bearer, query_of, text_of

SECRET = "a secret of the survey site"
CALLBACKS = ["http://127.0.0.1:33418/callback"]
CHECKS = ["introspection", "jwt"]
# The SDK's ways to connect, and the revision that each should reach.
MODES = {"auto": "2026-07-28", "legacy": "2025-11-25"}


class Host:
    """What the SDK needs from an application: somewhere to keep tokens, and a user's browser."""

    def __init__(self, url, browser, document=None, **metadata):
        self.url, self.browser = url, browser
        self.tokens = self.client_info = self.callback = None
        self.asked, self.pages, self.traffic = [], [], []
        metadata = OAuthClientMetadata(client_name="Assistant", redirect_uris=CALLBACKS, **metadata)
        self.auth = OAuthClientProvider(
            url,
            metadata,
            self,
            self.open_browser,
            self.await_callback,
            client_metadata_url=document,
        )

    async def get_tokens(self):
        return self.tokens

    async def set_tokens(self, tokens):
        self.tokens = tokens

    async def get_client_info(self):
        return self.client_info

    async def set_client_info(self, client_info):
        self.client_info = client_info

    async def open_browser(self, url):
        page = self.browser.visit(url)
        self.asked.append(query_of(url))
        self.pages.append(text_of(page))
        self.callback = query_of(self.browser.decide(page).location)

    async def await_callback(self):
        return AuthorizationCodeResult(**self.callback)

    async def note(self, response):
        self.traffic.append((response.url.path, response.status_code))

    @asynccontextmanager
    async def connect(self, mode="auto"):
        hooks = {"response": [self.note]}
        async with (
            httpx2.AsyncClient(auth=self.auth, event_hooks=hooks, timeout=60) as http,
            Client(streamable_http_client(self.url, http_client=http), mode=mode) as client,
        ):
            assert client.protocol_version == MODES[mode]
            yield client

    @property
    def scopes(self):
        return set(self.tokens.scope.split()) - {"offline_access"}

    def assert_found_its_own_way(self):
        assert self.traffic[:5] == [
            ("/mcp", 401),
            ("/.well-known/oauth-protected-resource/mcp", 200),
            ("/.well-known/oauth-authorization-server", 200),
            ("/oauth/register", 201),
            ("/oauth/token", 200),
        ]
        (asked,) = self.asked
        assert (asked["code_challenge_method"], asked["resource"]) == ("S256", self.url)

    async def assert_refreshes(self, client, tool):
        before, prompts = self.tokens, len(self.asked)
        # Only this process's clock moves, so the SDK believes that its token has expired.
        with time_machine.travel(time.time() + before.expires_in + 1):
            await call(client, tool)
        assert self.tokens.access_token != before.access_token
        assert self.tokens.refresh_token != before.refresh_token
        assert len(self.asked) == prompts


async def call(client, tool, **arguments):
    """The SDK checks this against the tool's output schema."""
    result = await client.call_tool(tool, arguments)
    assert not result.is_error, result.content
    return result.structured_content


@pytest.fixture(scope="module")
def ports():
    return {check: free_port() for check in CHECKS}


@pytest.fixture(scope="module")
def live_config(ports, certificate):
    apis = {check: f"http://localhost:{port}/mcp" for check, port in ports.items()}
    apis["other-jwt"] = "https://other.example"
    return f"""
        outbound_allowed_networks = ["127.0.0.1"]
        outbound_ca_file = "{certificate}"

        [[scopes]]
        name = "read_entries"
        description = "Read what people entered in your forms"
    """ + "".join(
        f"""
        [[apis]]
        id = "{name}"
        name = "Surveys"
        resource = "{resource}"
        secret = "{SECRET}"
        scopes = ["forms", "read_entries"]
        jwt = {str("jwt" in name).lower()}
        """
        for name, resource in apis.items()
    )


@pytest.fixture(scope="module", params=CHECKS)
def example(request, live, ports, tmp_path_factory):
    check = request.param
    env = {"ISSUER": live.url, "PORT": str(ports[check]), "CHECK": check}
    if check == "introspection":
        env |= {"API_ID": check, "API_SECRET": SECRET}
    url, log = f"http://localhost:{ports[check]}/mcp", tmp_path_factory.mktemp("example") / "log"
    with Process([sys.executable, "examples/mcp_server.py"], url, log, env) as process:
        process.check = check
        yield process


@pytest.fixture(scope="module")
def user(live):
    return live.person("alice")


@pytest.fixture(scope="module")
def own_app(user):
    return user.register(name="Blog", scopes=["openid", "profile", "forms", "read_entries"])


def status_at(url, token):
    ping = {"jsonrpc": "2.0", "id": 1, "method": "ping"}
    return requests.post(url, json=ping, headers=bearer(token), timeout=60).status_code


@pytest.mark.parametrize(
    ("mode", "authentication"),
    [("auto", "none"), ("legacy", "client_secret_basic"), ("auto", None)],
)
def test_paifangs_own_server(live, user, own_app, mode, authentication):
    host = Host(f"{live.url}/mcp", user, token_endpoint_auth_method=authentication)

    async def use():
        async with host.connect(mode) as client:
            host.assert_found_its_own_way()
            assert len((await client.list_tools()).tools) == 3
            assert (await call(client, "whoami"))["name"] == "alice"
            assert host.scopes == {"profile", "apps:read", "authorizations:read"}

            (blog,) = (await call(client, "list_own_apps"))["apps"]
            assert blog["client_id"] == own_app.client_id
            assert "apps that you own" in host.pages[0]
            await host.assert_refreshes(client, "list_own_apps")

            (latest,) = (await call(client, "list_authorized_apps", page_size=1))["apps"]
            assert latest["client_id"] == host.client_info.client_id
            assert latest["self_registered"] is True
            assert len(host.asked) == 1

    asyncio.run(use())
    assert host.tokens.access_token not in live.server.log


@pytest.mark.parametrize("mode", MODES)
def test_the_example(live, example, user, mode):
    host = Host(example.url, user, token_endpoint_auth_method="none")

    async def use():
        async with host.connect(mode) as client:
            host.assert_found_its_own_way()
            assert await call(client, "list_forms") == {"result": ["meetup", "feedback"]}
            assert host.scopes == {"forms"}

            entries = await call(client, "list_entries", form="feedback")
            assert entries == {"result": [{"comment": "More contests, please"}]}
            assert "Read what people entered in your forms" in host.pages[1]
            assert host.scopes == {"forms", "read_entries"}
            await host.assert_refreshes(client, "list_forms")

    asyncio.run(use())
    assert status_at(f"{live.url}/mcp", host.tokens.access_token) == 401
    assert host.tokens.access_token not in example.log


def test_the_example_refuses_tokens_meant_for_something_else(live, example, user, own_app):
    def tokens(resource, scope="openid forms"):
        return user.tokens_for(own_app, scope=scope, resource=resource)

    good, for_other_api = tokens(example.url), tokens("https://other.example")["access_token"]
    assert status_at(example.url, good["access_token"]) == 200
    for token in (
        for_other_api,
        tokens(None)["access_token"],
        tokens(f"{live.url}/mcp")["access_token"],
        good["refresh_token"],
        good["id_token"],
        # Under the signature of another token.
        good["access_token"].rpartition(".")[0] + "." + for_other_api.rpartition(".")[2],
    ):
        assert status_at(example.url, token) == 401
    assert status_at(example.url, tokens(example.url, "read_entries")["access_token"]) == 403


def test_only_introspection_sees_a_revocation(example, user, own_app):
    token = user.tokens_for(own_app, scope="forms", resource=example.url)["access_token"]
    own_app.call("/oauth/revoke", token=token)
    assert status_at(example.url, token) == {"introspection": 401, "jwt": 200}[example.check]


def test_a_metadata_document_in_place_of_registration(live, user, certificate):
    async def use(host):
        async with host.connect() as client:
            assert (await call(client, "whoami"))["name"] == "alice"
            await host.assert_refreshes(client, "whoami")

    with running_publisher(certificate, "localhost") as publisher:
        url = publisher.publish_client(redirect_uris=CALLBACKS)
        host = Host(f"{live.url}/mcp", user, url)
        asyncio.run(use(host))

    assert host.asked[0]["client_id"] == url
    assert "/oauth/register" not in dict(host.traffic)
    assert "returns only to your own device" in host.pages[0]
