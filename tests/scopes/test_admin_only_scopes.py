"""A scope that is made admin-only is gone from whatever was granted before."""

import jwt
import pytest

from services.apps.app_details import DEVICE_GRANT
from tests.oauth.authorization.test_device import approved, poll
from tests.oauth.clients.test_registration import PUBLIC, app_of, register
from tests.support.site import ISSUER, App, bearer, submit, text_of

BOTH = "profile reports"
FILES, SECRET = "https://files.example", "an API's own long secret"


@pytest.fixture
def restrict(admin):
    form = admin.get("/admin/scopes/new").forms["scope"]
    submit(form, 303, name="reports", description_en="Read the reports")

    def restrict():
        page = admin.get("/admin/scopes?q=Read+the+reports").click("Edit")
        submit(page.forms["scope"], 303, admin_only=True)

    return restrict


@pytest.fixture
def app(merchant, restrict):
    grant_types = ["authorization_code", "refresh_token", "client_credentials", DEVICE_GRANT]
    scopes = [*BOTH.split(), "authorizations:read"]
    return merchant.register(type="confidential", scopes=scopes, grant_types=grant_types)


def ask_as_proxy(site, token, scope, status):
    return site.http.get("/oauth/forward-auth", {"scope": scope}, bearer(token), status=status)


@pytest.mark.parametrize("repeated", [None, BOTH])
def test_a_refresh_drops_it(alice, app, restrict, repeated):
    tokens = alice.tokens_for(app, scope=BOTH)
    restrict()

    renewed = app.refresh(tokens["refresh_token"], scope=repeated).json

    assert renewed["scope"] == "profile"
    assert app.introspect(renewed["refresh_token"])["scope"] == "profile"
    app.refresh(renewed["refresh_token"], scope="reports", status=400)
    assert app.refresh(renewed["refresh_token"]).json["scope"] == "profile"


def test_live_tokens_lose_it(site, alice, app, restrict):
    token = alice.tokens_for(app, scope=BOTH)["access_token"]
    own = app.own_token(scope=BOTH).json["access_token"]
    ask_as_proxy(site, token, "reports", 204)
    restrict()

    assert app.introspect(token)["scope"] == app.introspect(own)["scope"] == "profile"
    assert app.userinfo(token).json["scope"] == "profile"
    ask_as_proxy(site, token, "reports", 403)
    assert ask_as_proxy(site, token, "profile", 204).headers["X-Auth-Scope"] == "profile"


def test_codes_on_their_way_lose_it(alice, app, restrict):
    code, device = alice.code_for(app, scope=BOTH), approved(alice, app, scope=BOTH)
    restrict()

    assert app.redeem(code).json["scope"] == "profile"
    assert poll(app, device, 200)["scope"] == "profile"


def test_with_no_other_scope_nothing_is_left(merchant, alice, app, restrict):
    tokens, code = alice.tokens_for(app, scope="reports"), alice.code_for(app, scope="reports")
    restrict()

    assert not app.works(tokens["access_token"])
    assert app.introspect(tokens["access_token"]) == {"active": False}
    assert app.refresh(tokens["refresh_token"], status=400).json["error"] == "invalid_grant"
    assert app.redeem(code, status=400).json["error"] == "invalid_grant"
    assert "made admin-only" in merchant.log_of(app)


def test_a_jwt_loses_it_at_introspection_and_at_the_next_refresh(
    site, configure, alice, app, restrict
):
    configure(apis=[{"id": "f", "name": "F", "resource": FILES, "secret": SECRET, "jwt": True}])
    tokens = alice.tokens_for(app, scope=BOTH, resource=FILES)
    restrict()

    assert App(site.http, "f", SECRET).introspect(tokens["access_token"])["scope"] == "profile"
    renewed = app.refresh(tokens["refresh_token"]).json["access_token"]
    assert jwt.decode(renewed, options={"verify_signature": False})["scope"] == "profile"


def test_a_scope_follows_its_parent_in_the_config_file(configure, merchant, alice):
    child = {"name": "reports:read", "parent": "reports"}
    configure(scopes=[{"name": "reports"}, child])
    app = merchant.register(scopes=BOTH.split())
    tokens = alice.tokens_for(app, scope="profile reports:read")

    configure(scopes=[{"name": "reports", "admin_only": True}, child])

    assert app.refresh(tokens["refresh_token"]).json["scope"] == "profile"


def test_the_lists_of_authorized_apps_leave_it_out(site, alice, app, restrict):
    token = alice.tokens_for(app, resource=ISSUER)["access_token"]
    assert "Read the reports" in text_of(alice.get("/account/apps"))
    restrict()

    call = {"jsonrpc": "2.0", "id": 1, "method": "tools/call"}
    call["params"] = {"name": "list_authorized_apps"}
    listed = site.http.post_json("/mcp", call, headers=bearer(token)).text

    assert "authorizations:read" in listed
    assert "reports" not in listed
    assert "Read the reports" not in text_of(alice.get("/account/apps"))


def test_an_admin_keeps_it_until_demoted(site, admin, app, restrict):
    deputy = site.person("deputy", "admin")
    tokens = deputy.tokens_for(app, scope=BOTH)
    restrict()
    tokens = app.refresh(tokens["refresh_token"]).json
    assert app.introspect(tokens["access_token"])["scope"] == BOTH

    page = admin.get("/admin/users?q=deputy").click(href=r"/admin/users/\d+$").click(href="/type")
    submit(page.forms[0], 303, account_type="user")

    assert not app.works(tokens["access_token"])
    app.refresh(tokens["refresh_token"], status=400)


def test_a_self_registered_client_loses_it_even_for_an_admin(site, admin, restrict):
    app = app_of(site, register(site, scope=BOTH, **PUBLIC))
    tokens = admin.tokens_for(app)
    restrict()

    assert app.refresh(tokens["refresh_token"]).json["scope"] == "profile"
    assert admin.tokens_for(app)["scope"] == "profile"


def test_deleting_it_does_not_bring_it_back(site, admin, alice, restrict):
    app = app_of(site, register(site, **PUBLIC))
    tokens = alice.tokens_for(app, scope=BOTH)
    restrict()

    admin.get("/admin/scopes?q=Read+the+reports").click("Delete").forms["confirm"].submit(
        status=303
    )

    ask_as_proxy(site, tokens["access_token"], "reports", 403)
    assert app.refresh(tokens["refresh_token"]).json["scope"] == "profile"
