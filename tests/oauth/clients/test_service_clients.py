"""An API's trust in an app is checked whenever it is used, and cannot be had by taking its name."""

import pytest

from services.apps import declared_clients
from tests.support.site import ISSUER, App, bearer, field_error, submit, text_of

SHOP = "https://shop.example/api"
SECRET = "an API's own long secret"
SERVICE = {"type": "confidential", "grant_types": ["client_credentials"]}


class ConsoleApi:
    def __init__(self, site, admin):
        form = admin.get("/admin/apis/new").forms["api"]
        page = submit(form, 200, name="Shop", resource=SHOP)
        api_id, secret = (page.html.find(id=name).text for name in ("api_id", "api_secret"))
        self.admin, self.path = admin, f"/admin/apis/{api_id}"
        self.caller = App(site.http, api_id, secret)

    def trust(self, *client_ids):
        submit(self.admin.get(self.path).forms["api"], 303, service_clients="\n".join(client_ids))


class DeclaredApi:
    def __init__(self, site, configure):
        self.configure, self.caller = configure, App(site.http, "shop", SECRET)

    def trust(self, *client_ids):
        declared = {"id": "shop", "name": "Shop", "resource": SHOP, "secret": SECRET}
        self.configure(apis=[declared | {"service_clients": list(client_ids)}])


@pytest.fixture(params=["console", "config file"])
def api(request, site, admin, configure):
    return ConsoleApi(site, admin) if request.param == "console" else DeclaredApi(site, configure)


def passes_proxy(site, token):
    demands = {"scope": "profile", "resource": SHOP}
    reply = site.http.get("/oauth/forward-auth", demands, bearer(token), status=[204, 401])
    return reply.status_int == 204


def works_here(site, token):
    path = "/api/v1/apps/verify_credentials"
    return site.http.get(path, headers=bearer(token), status=[200, 401]).status_int == 200


def test_a_dropped_clients_own_tokens_stop_at_once(site, alice, confidential_app, api):
    app = confidential_app
    api.trust(app.client_id)
    for_shop = app.own_token(resource=SHOP).json["access_token"]
    for_both = app.own_token(resource=[SHOP, ISSUER]).json["access_token"]
    for_alice = alice.tokens_for(app, resource=SHOP)["access_token"]
    assert passes_proxy(site, for_shop)
    assert api.caller.introspect(for_shop)["active"]

    api.trust()

    for token in (for_shop, for_both):
        assert api.caller.introspect(token) == {"active": False}
        assert not passes_proxy(site, token)
    assert app.introspect(for_shop) == {"active": False}
    assert not works_here(site, for_shop)
    assert app.introspect(for_both)["aud"] == ISSUER
    assert works_here(site, for_both)
    assert passes_proxy(site, for_alice)


def test_only_an_admin_can_register_an_id_that_an_api_names(site, alice, admin, api):
    api.trust("billing")

    refused = alice.submit_new_app(client_id="billing", **SERVICE)
    assert field_error(refused, "client_id") == "That client ID is not available."
    alice.register(client_id="Billing", **SERVICE).own_token(resource=SHOP, status=400)

    billing = admin.register(client_id="billing", **SERVICE)
    assert passes_proxy(site, billing.own_token(resource=SHOP).json["access_token"])


def test_the_config_file_can_declare_an_id_that_an_api_names(site, configure, api):
    api.trust("billing")
    grants = {"grant_types": ["client_credentials"], "response_types": []}
    configure(clients=[{"id": "billing", "name": "Billing", "secret": SECRET, **grants}])
    with site.context():
        declared_clients.apply()

    token = App(site.http, "billing", SECRET).own_token(resource=SHOP).json["access_token"]

    assert passes_proxy(site, token)


def test_a_deleted_app_passes_its_id_to_nobody(site, alice, admin):
    billing = alice.register(client_id="billing", **SERVICE)
    ConsoleApi(site, admin).trust("billing")
    alice.post_form(billing.page("delete"), status=303)

    for person in (alice, admin):
        assert field_error(person.submit_new_app(client_id="billing", **SERVICE), "client_id")


def test_admins_are_shown_whose_app_an_id_is(site, configure, alice, admin):
    alice.register(client_id="billing", name="Bills", **SERVICE)
    api = ConsoleApi(site, admin)
    api.trust("billing", "payroll")

    page = text_of(admin.get(api.path))
    assert "billing Bills · alice" in page
    assert "payroll No app has this ID" in page

    DeclaredApi(site, configure).trust("billing")
    with site.context():
        stored, finding = declared_clients.check()
    assert stored.what.endswith("trusts billing, an unverified app of 'alice'.")
    assert finding.what == "The API shop trusts billing, an unverified app of 'alice'."
