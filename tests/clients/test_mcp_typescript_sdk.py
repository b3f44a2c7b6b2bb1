"""The MCP TypeScript SDK, unmodified, against `/mcp`. It refreshes where it should step up."""

import pytest
import requests

from tests.support.node import needs_node, run_scenario
from tests.support.site import query_of

pytestmark = needs_node

CALLBACK = "http://127.0.0.1:33418/callback"


@pytest.fixture(scope="module")
def person(live):
    return live.person("alice")


@pytest.fixture
def play(live, person):
    def play(scenario, **settings):
        asked = []

        def authorize(url):
            asked.append(url)
            return query_of(person.decide(person.visit(url)).location)["code"]

        def revoke(token):
            requests.post(f"{live.url}/oauth/revoke", {"token": token}, timeout=60)

        settings |= {"url": f"{live.url}/mcp", "redirectUri": CALLBACK}
        seen = run_scenario("mcp-sdk.js", scenario, settings, authorize=authorize, revoke=revoke)
        assert len(asked) == 1
        return seen

    return play


def test_one_authorization_covers_every_tool(person, play):
    blog = person.register(name="Blog")

    seen = play("tools", tools=["whoami", "list_own_apps", "list_authorized_apps"])["results"]

    assert seen["whoami"]["name"] == "alice"
    assert seen["list_own_apps"]["apps"][0]["client_id"] == blog.client_id
    assert seen["list_authorized_apps"]["apps"][0]["name"] == "Assistant"


def test_an_app_from_the_console_needs_only_profile(person, play):
    app = person.register(redirect_uris=CALLBACK, scopes=["profile"])

    seen = play("tools", tools=["whoami"], clientId=app.client_id)

    assert (seen["scope"], seen["results"]["whoami"]["name"]) == ("profile", "alice")


def test_a_dead_access_token_is_refreshed(play):
    seen = play("refresh")

    assert seen["name"] == "alice"
    assert seen["after"]["refresh_token"] != seen["before"]["refresh_token"]
