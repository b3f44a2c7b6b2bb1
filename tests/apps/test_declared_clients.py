"""Clients in the config file."""

import pytest

from core.settings import StartupError
from services.apps import declared_clients
from tests.support.site import CALLBACK, App, text_of

SECRET = "a secret that is kept out of git"
WIKI = {"id": "wiki", "name": "Wiki", "redirect_uris": [CALLBACK], "secret": SECRET}


@pytest.fixture
def restart(site, configure):
    def restart(*clients):
        configure(clients=clients)
        with site.context():
            declared_clients.apply()

    return restart


@pytest.fixture
def wiki(site, restart):
    restart(WIKI)
    return App(site.http, "wiki", SECRET)


def test_a_declared_client_works_from_the_first_start(site_with, monkeypatch):
    monkeypatch.setenv("WIKI_SECRET", SECRET)
    site = site_with(clients=[WIKI | {"secret": None, "secret_env": "WIKI_SECRET"}])
    alice, app = site.person("alice"), App(site.http, "wiki", SECRET)

    page = text_of(alice.visit(app.authorize_url()))

    assert "Verified" in page
    assert "registered itself" not in page
    assert app.works(alice.tokens_for(app)["access_token"])


def test_a_restart_applies_changes_under_the_usual_rules(alice, wiki, restart):
    token = alice.tokens_for(wiki)["access_token"]

    restart(WIKI | {"name": "Team wiki", "secret": SECRET + "2"})
    assert wiki.works(token)
    wiki.call("/oauth/introspect", 401, token=token)

    restart(WIKI | {"scopes": ["profile"]})
    assert not wiki.works(token)


def test_a_removed_client_is_disabled_and_can_come_back(alice, wiki, restart):
    token = alice.tokens_for(wiki)["access_token"]

    restart()
    alice.get(wiki.authorize_url(), status=400)
    restart(WIKI)

    assert not wiki.works(token)
    assert wiki.works(alice.tokens_for(wiki)["access_token"])


def test_the_console_can_only_disable_it(admin, wiki, restart):
    assert "The config file declares this app" in admin.edit(wiki, name="Mine")
    admin.post_form(wiki.page("delete"), 409)
    admin.post_form(wiki.page("credentials/rotate"), 409, overlap="0")
    assert "declares" in admin.post_form(wiki.page("logo"), 400, remove_logo="y")

    admin.post_form(wiki.page("disable"), 303)
    restart(WIKI)

    admin.get(wiki.authorize_url(), status=400)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"id": "taken"}, "id"),
        ({"secret": "short"}, "secret"),
        ({"secret_env": "NO_SUCH_VARIABLE"}, "secret_env"),
        ({"scopes": ["nope"]}, "scopes"),
        ({"redirect_uris": ["https://*.example/"]}, "redirect_uris"),
    ],
)
def test_a_bad_declaration_stops_the_start(merchant, restart, fault, named):
    merchant.register(client_id="taken")

    with pytest.raises(StartupError, match=f"^Bad setting {named} of the client"):
        restart(WIKI | fault)
