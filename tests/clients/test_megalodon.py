"""megalodon, the library of Whalebird and Fedistar, unmodified, against a running server."""

from tests.support.node import needs_node, run_scenario

pytestmark = needs_node


def test_from_detection_to_revocation(live):
    person = live.person("alice")

    def authorize(url):
        return person.decide(person.visit(url)).html.find(id="code").text

    seen = run_scenario("megalodon.js", "signIn", {"url": live.url}, authorize=authorize)

    assert (seen["kind"], seen["instance"]["title"]) == ("mastodon", "Paifang")
    assert seen["token"]["scope"] == "read write follow"
    assert (seen["account"]["username"], seen["app"]["name"]) == ("alice", "Whalebird")
    assert seen["afterwards"] == 401
