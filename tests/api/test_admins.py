import pytest

from tests.support.site import CALLBACK, App

URL = "/admin/oauth-apps"
NEW_APP = {
    "name": "Chat",
    "description": "Talks",
    "redirect_uris": [CALLBACK, f"{CALLBACK}2"],
    "scopes": ["profile", "chat:completions"],
    "homepage_url": "https://chat.example",
    "logo_url": "https://chat.example/logo.png",
}


@pytest.fixture
def app(site, as_admin):
    reply = as_admin("POST", URL, 201, **NEW_APP)
    assert reply.items() >= NEW_APP.items()
    assert not any("secret" in name for name in reply)
    app = App(site.http, reply["client_id"], None)
    app.url = f"{URL}/{reply['id']}"
    return app


@pytest.fixture
def still_holds(app, alice):
    """Whether a token, a refresh token and a code from before the test are all still good."""
    tokens, code = alice.tokens_for(app), alice.code_for(app)

    def check():
        [agreed] = {
            app.works(tokens["access_token"]),
            app.refresh(tokens["refresh_token"], status="*").status_int == 200,
            app.redeem(code, status="*").status_int == 200,
        }
        return agreed

    return check


def test_every_route_is_for_admins(app, anyone, as_user, as_merchant):
    routes = [
        ("GET", URL),
        ("POST", URL),
        ("POST", f"{app.url}/disable"),
        ("POST", f"{app.url}/enable"),
    ]
    for method, url in routes + [(method, app.url) for method in ("GET", "PATCH", "DELETE")]:
        anyone(method, url, 401)
        as_user(method, url, 403)
        as_merchant(method, url, 403)


def test_a_new_scope_joins_the_catalogue_only_with_its_app(site, app, alice, as_admin):
    as_admin("POST", URL, 400, **NEW_APP | {"scopes": ["with space"]})
    as_admin("POST", URL, 400, **NEW_APP | {"scopes": ["orphan"], "name": ""})

    known = site.http.get("/.well-known/openid-configuration").json["scopes_supported"]
    assert "chat:completions" in known
    assert "orphan" not in known
    assert alice.tokens_for(app)["scope"] == "profile chat:completions"


def test_search_and_pages(app, as_admin, public_app):
    def names(query):
        return [item["name"] for item in as_admin("GET", f"{URL}?{query}")["items"]]

    page = as_admin("GET", f"{URL}?page=2&pageSize=1&search=")
    assert (page["total"], page["page"], page["pageSize"]) == (2, 2, 1)
    assert [item["name"] for item in page["items"]] == ["Chat"]
    assert names("search=cHA") == names(f"search={app.client_id[2:12]}") == ["Chat"]
    assert names("search=%25") == []
    assert as_admin("GET", f"{URL}?pageSize=5000")["pageSize"] == 100
    as_admin("GET", f"{URL}?page=first", 400)


@pytest.mark.parametrize(
    ("change", "revokes"),
    [
        ({"name": "Talk", "logo_url": None}, False),
        (
            {"scopes": NEW_APP["scopes"][::-1], "redirect_uris": NEW_APP["redirect_uris"][::-1]},
            False,
        ),
        ({"scopes": ["profile", "chat:images"]}, True),
        ({"redirect_uris": [CALLBACK]}, True),
    ],
)
def test_only_a_real_change_revokes(app, as_admin, still_holds, change, revokes):
    assert as_admin("PATCH", app.url, **change).items() >= (NEW_APP | change).items()

    assert still_holds() is not revokes


def test_a_refused_change_revokes_nothing(app, as_admin, still_holds):
    as_admin("PATCH", app.url, 400, scopes=["email"], redirect_uris=["javascript:1"])

    assert still_holds()


def test_enabling_brings_no_token_back(app, alice, as_admin, still_holds):
    assert as_admin("POST", f"{app.url}/disable")["disabled"]
    assert not as_admin("POST", f"{app.url}/enable")["disabled"]

    assert not still_holds()
    assert app.works(alice.tokens_for(app)["access_token"])


def test_deleting(app, as_admin, still_holds):
    as_admin("DELETE", app.url, 204)

    assert not still_holds()
    assert as_admin("GET", URL)["total"] == 0
    as_admin("POST", f"{app.url}/enable", 404)
