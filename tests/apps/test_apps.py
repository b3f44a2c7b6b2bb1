import pytest
from sqlalchemy import select

from models import Client, Membership
from tests.support.site import CALLBACK, field_error, submit, text_of


def settings_form(owner, app):
    return owner.get(f"/console/apps/{app.client_id}/settings").forms["app"]


def test_registering_shows_the_secret_once(site, alice):
    app = alice.register(name="读者")

    assert app.client_id.startswith("app_")
    assert app.secret.startswith("secret_")
    listing = alice.get("/res/clients.html")
    assert "读者" in text_of(listing)
    assert app.secret not in listing.text + listing.click("Edit").text


def test_the_first_app_brings_a_personal_organization(site, alice):
    alice.register()
    alice.register()

    [membership] = site.rows(select(Membership))
    assert membership.role == "owner"
    assert site.rows(select(Client.organization_id)) == [membership.organization_id] * 2


def test_an_owner_may_choose_the_credentials(alice, merchant):
    secret = "twenty+characters/or%20more"
    app = merchant.register(client_id="my.app-1", client_secret=secret, type="confidential")

    assert (app.client_id, app.secret) == ("my.app-1", secret)
    assert app.works(alice.tokens_for(app)["access_token"])


def test_the_password_grant_is_shown_disabled_and_refused(alice):
    page = alice.get("/console/new-app")
    assert page.html.find("input", value="password").has_attr("disabled")

    page = alice.post_form("/console/new-app", 400, name="x", grant_types="password")
    assert field_error(page, "grant_types")


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("name", ""),
        ("name", "x" * 101),
        ("name", "evil\u202egood"),
        ("description", "x" * 1001),
        ("description", "a\x00b"),
        ("website", "javascript:alert(1)"),
        ("logo", "data:image/png;base64,AAAA"),
        ("client_id", "has space"),
        ("client_id", "https://app.example"),
        ("client_secret", "nineteen-characters"),
        ("client_secret", "密" * 20),
        ("grant_types", []),
        ("redirect_uris", ""),
        ("redirect_uris", "\n".join(f"{CALLBACK}/{number}" for number in range(21))),
    ],
)
def test_bad_input_is_explained_beside_its_field_and_kept(site, alice, field, value):
    page = alice.submit_new_app(**{"scopes": ["groups"], field: value})

    assert page.status_int == 400
    assert field_error(page, field)
    assert page.html.find("input", value="groups").has_attr("checked")
    assert site.rows(select(Client)) == []


@pytest.mark.parametrize(
    "uri",
    [
        *("javascript:alert(1)", "JavaScript://host/%0Aalert(1)", "data:text/html,x", "file:///x"),
        *("https://app.example/#x", "https://*.example/", "https://a@b.example/", "https://"),
        *("/callback", "app.example/cb", "localhost:3000/cb", "https://app.example:99999/"),
        *("http://app.example/", "http://localhost.evil.example/", "https://例子.example/"),
        *("https://a.example\\@b.example/", "https://[/", "https://a..example/", "https:/a"),
    ],
)
def test_unsafe_redirect_uris_are_refused(alice, uri):
    assert field_error(alice.submit_new_app(redirect_uris=f"{CALLBACK}\n{uri}"), "redirect_uris")


def test_an_operator_can_allow_plain_http(alice, configure):
    configure(allow_http_redirects=True)

    assert alice.submit_new_app(redirect_uris="http://wiki.lan/cb").status_int == 200


def test_an_unknown_scope_is_refused(alice):
    page = alice.post_form("/console/new-app", 400, name="x", scopes="profile nonsense")

    assert "nonsense" in field_error(page, "scopes")


def test_editing_the_text_keeps_the_tokens(alice, merchant, public_app):
    token = alice.tokens_for(public_app)["access_token"]

    submit(settings_form(merchant, public_app), 303, name="Renamed", website="https://a.example")

    form = settings_form(merchant, public_app)
    assert (form["name"].value, form["website"].value) == ("Renamed", "https://a.example")
    assert public_app.works(token)


@pytest.mark.parametrize(
    "change",
    [{"scopes": ["profile"]}, {"redirect_uris": f"{CALLBACK}\n{CALLBACK}2"}, {"type": "public"}],
)
def test_changing_what_users_agreed_to_revokes_everything(
    alice, merchant, confidential_app, change
):
    app = confidential_app
    tokens, own_token = alice.tokens_for(app), app.own_token().json["access_token"]
    code = alice.code_for(app)
    open_page = alice.visit(app.authorize_url(prompt="consent"))

    warning = submit(settings_form(merchant, app), 200, **change)
    assert "revokes all of the app's tokens" in text_of(warning)
    assert app.works(tokens["access_token"])
    warning.forms["app"].submit(status=303)

    assert not app.works(tokens["access_token"])
    assert app.introspect(own_token) == {"active": False}
    app.refresh(tokens["refresh_token"], status=400)
    app.redeem(code, status=400)
    assert alice.decide(open_page).status_int == 400
    assert "Authorize Ledger" in text_of(alice.visit(app.authorize_url()))
    assert app.works(alice.tokens_for(app)["access_token"])


def test_deleting_asks_first_revokes_and_retires_the_id(alice, merchant, public_app):
    token = alice.tokens_for(public_app)["access_token"]
    question = merchant.get("/res/clients.html").click("Delete")
    assert public_app.works(token)

    question.forms["confirm"].submit(status=303)

    assert not public_app.works(token)
    assert public_app.client_id not in merchant.get("/res/clients.html").text
    assert alice.visit(public_app.authorize_url()).status_int == 400
    assert field_error(alice.submit_new_app(client_id=public_app.client_id), "client_id")


def test_a_client_id_cannot_pose_as_a_user(site, alice):
    sub = site.create_account("bob").sub

    assert field_error(alice.submit_new_app(client_id=sub), "client_id")


@pytest.mark.parametrize("action", ["settings", "delete"])
def test_another_tenant_finds_nothing(site, alice, public_app, action):
    url = f"/console/apps/{public_app.client_id}/{action}"

    alice.get(url, status=404)
    alice.post_form(url, 404, name="Mine now", redirect_uris=CALLBACK)
    assert public_app.client_id not in alice.get("/res/clients.html").text
    assert site.browser().get(url).headers["Location"].startswith("/login")


def test_an_admin_can_limit_registration_to_merchants(alice, merchant, admin):
    submit(admin.get("/admin/settings").forms["site"], 303, app_registration="merchants")

    assert "Register new client" not in alice.get("/res/clients.html").text
    alice.post_form("/console/new-app", 403, name="x", redirect_uris=CALLBACK)
    assert merchant.submit_new_app().status_int == 200
    merchant.get("/admin/settings", status=403)


def test_the_list_has_search_and_pages(alice):
    for number in range(21):
        alice.register(name=f"Ünit {number}")

    def names(page):
        return [name.text for name in page.html.select(".rows strong")]

    first = alice.get("/res/clients.html")
    assert len(names(first)) == 20
    assert names(first.click("Next")) == ["Ünit 0"]
    assert names(alice.get("/res/clients.html", {"q": "üNIT 20"})) == ["Ünit 20"]
    for query in ({"q": "%"}, {"q": "\x00"}, {"page": "9" * 30}):
        assert names(alice.get("/res/clients.html", query)) == []


def test_scripts_find_the_form_by_its_link(alice):
    assert "app" in alice.get("/res/clients.html").click("Register new client").forms
