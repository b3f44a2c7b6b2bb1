"""Walks the URL map, so that a new route has what it stores rationed or fails here."""

import hmac
import json
from collections import Counter

import pytest
from flask import request, request_finished, request_started
from pydantic import SecretStr
from sqlalchemy import func, insert, select

from core.storage.compiled_sql import Statement
from models import Base, Client, Image
from services.apps.app_details import DEVICE_GRANT
from services.errors import TooManyAttempts
from services.limits import rations
from tests.limits.callers import consent_by_json, mastodon_app
from tests.support.every_form import every_form, everything_stored
from tests.support.judge import Judge
from tests.support.mail import smtp_server
from tests.support.sign_up import queued_code, set_rules
from tests.support.signer import Signer
from tests.support.site import CALLBACK, PASSWORD, App, bearer, fill
from tests.support.stand_in import running
from tests.support.tour import every_page

WEBHOOK_SECRET = "the webhook's secret"
# The counts themselves, and the one key of `/readyz`.
OWN_KEYS = ("limit", "ration", "ready")


class Watch:
    """Notes each request that leaves more of some kind stored than it was charged for."""

    def __init__(self, site):
        self.site, self.unrationed, self.accepted, self.kinds = site, set(), set(), set()
        self.engine = site.app.extensions["compiled_sql"].engine

    def start(self, _app):
        self.before = self.stored(), self.charged()

    def finish(self, _app, response):
        grown = set(self.stored() - self.before[0]) - rations.CAPPED_TABLES
        paid = set(self.charged() - self.before[1])
        self.kinds |= grown
        self.unrationed |= {(request.endpoint, kind) for kind in grown - paid}
        if response.status_code < 400:
            self.accepted.add((request.endpoint, request.method))

    def stored(self):
        tables = Base.metadata.sorted_tables
        with self.engine.connect() as connection:
            sizes = (select(func.count()).select_from(each).scalar_subquery() for each in tables)
            rows = connection.execute(select(*sizes)).one()
        found = Counter({table.name: size for table, size in zip(tables, rows, strict=True)})
        found["tokens"] += found.pop("token_families")
        for key in self.site.redis.keys("*"):
            prefix = key.decode().removeprefix("paifang:").partition(":")[0]
            if prefix not in OWN_KEYS:
                found["requests" if prefix in rations.REQUESTS else prefix] += 1
        return found

    def charged(self):
        found, keys = Counter(), self.site.redis.keys("paifang:ration:*")
        for counts in self.site.redis.mget(keys):
            for kind, size in json.loads(counts).items():
                # Some actions have a ration of their own.
                found["audit_events" if "." in kind else kind.removeprefix("long ")] += size
        return found


@pytest.fixture
def watch(site):
    watch = Watch(site)
    with (
        request_started.connected_to(watch.start, site.app),
        request_finished.connected_to(watch.finish, site.app),
    ):
        yield watch


@pytest.fixture
def forms(make_town, configure):
    """Yields the town, and its forms as they are about to be sent."""
    town = make_town()

    def each(judge):
        for filled in every_form(town, judge):
            page = filled.person.visit(filled.url)
            posted = [form for form in all_forms(page) if form.method.lower() == "post"]
            yield filled.endpoint, fill(posted[filled.place_on(page)], **filled.fields)

    with running(Judge()) as judge, smtp_server() as inbox:
        configure(xmoj_url=judge.url)
        town.set_up_mail(inbox)
        yield town, each(judge)


def all_forms(page):
    return [form for place, form in page.forms.items() if isinstance(place, int)]


def send(form):
    # Allow, and Verify, come after the button that refuses.
    button = ("decision", 1) if "decision" in form.fields else ()
    return form.submit(*button, status="*")


def call_as_apps(site, town):
    key, signer, person = Signer(), Signer(), town.viewer
    app = town.stranger.register(
        type="confidential",
        response_types=["code", "token"],
        grant_types=["authorization_code", "refresh_token", "client_credentials", DEVICE_GRANT],
    )
    for path in ("/oauth/authorize", "/auth/auth", "/oauth/logout"):
        site.http.post(path, app.authorize_parameters())
    for kind in ("code", "token"):
        consent_by_json(site.http, site.console_token("root"), app, response_type=kind)
    app.call("/oauth/par", 201, **app.authorize_parameters())
    app.call("/oauth/device_authorization")
    app.own_token(headers=key.proof())
    tokens = app.refresh(person.tokens_for(app)["refresh_token"], "/auth/token").json
    holder = bearer(tokens["access_token"])
    site.http.post("/oauth/userinfo", headers=holder)
    site.http.post_json("/mcp", {"jsonrpc": "2.0", "id": 1, "method": "ping"}, headers=holder)
    app.call("/oauth/revoke", token=tokens["access_token"])
    mastodon_app(site).own_token()

    metadata = {"redirect_uris": [CALLBACK], "token_endpoint_auth_method": "private_key_jwt"}
    own = site.http.post_json("/oauth/register", metadata | {"jwks": signer.jwks}).json
    App(site.http, own["client_id"], None).introspect("none", **signer.assertion(own["client_id"]))
    manager = bearer(own["registration_access_token"])
    site.http.put_json(own["registration_client_uri"], own, headers=manager)
    site.http.delete(own["registration_client_uri"], headers=manager)


def call_as_owners(site):
    account = {"email": "shop@example.com", "password": PASSWORD, "account_type": "merchant"}
    merchant = bearer(site.http.post_json("/api/v1/auth/register", account).json["token"])
    details = {"name": "Shop", "redirect_uris": [CALLBACK], "scopes": ["profile"]}
    app_id = site.http.post_json("/api/v1/apps/register", details, headers=merchant).json["app_id"]
    site.http.put_json(f"/api/v1/apps/{app_id}", details | {"name": "Stall"}, headers=merchant)
    site.http.delete(f"/api/v1/apps/{app_id}", headers=merchant)

    admin = bearer(site.console_token("root"))
    site.http.post_json("/admin/oauth-apps", details | {"scopes": ["chat:new"]}, headers=admin)
    path = f"/admin/oauth-apps/{site.rows(select(func.max(Client.id)))[0]}"
    site.http.patch_json(path, {"name": "Stall"}, headers=admin)
    site.http.post(f"{path}/disable", headers=admin)
    site.http.post(f"{path}/enable", headers=admin)
    site.http.delete(path, headers=admin)


def call_as_newcomer(site, town):
    set_rules(town.admin, verified_email=True)
    account = {"email": "new@example.com", "password": PASSWORD}
    waiting = site.http.post_json("/api/v1/auth/register", account).json
    site.http.post_json("/api/v1/auth/register/resend", waiting)
    site.http.post_json("/api/v1/auth/register/confirm", waiting | {"code": queued_code(site)})
    set_rules(town.admin, verified_email=False)


def call_as_discourse(site):
    body = b'{"user": {"id": 42}}'
    signature = hmac.digest(WEBHOOK_SECRET.encode(), body, "sha256").hex()
    headers = {
        "X-Discourse-Event": "user_suspended",
        "X-Discourse-Event-Signature": f"sha256={signature}",
    }
    site.http.post("/discourse/webhook", body, headers, content_type="application/json")


@pytest.mark.slow
def test_every_route_pays_for_what_it_stores(site, watch, forms, monkeypatch):
    town, filled = forms
    source = site.app.extensions["settings"].discourse.source
    monkeypatch.setattr(source, "webhook_secret", SecretStr(WEBHOOK_SECRET))
    rules = list(site.app.url_map.iter_rules())

    for _endpoint, form in filled:
        send(form)
    call_as_apps(site, town)
    call_as_owners(site)
    call_as_newcomer(site, town)
    call_as_discourse(site)
    for rule in rules:
        if "GET" in rule.methods and not rule.arguments:
            site.browser().get(rule.rule, status="*")
    list(every_page(town))

    assert watch.unrationed == set()
    writing = {
        (rule.endpoint, method)
        for rule in rules
        for method in rule.methods - {"GET", "HEAD", "OPTIONS"}
    }
    # MCP has no sessions here, so that one is always refused.
    assert writing - watch.accepted == {("mcp.endpoint.end_session", "DELETE")}
    assert watch.kinds >= {"requests", "pfc", "jti", "tokens", "clients", "images", "audit_events"}


@pytest.mark.parametrize(
    ("store", "kind"),
    [
        (lambda site: site.redis.set("paifang:careless:1", 1), "careless"),
        (lambda site: Statement(insert(Image)).write(id="careless", data=b""), "images"),
    ],
)
def test_the_walk_notices_a_route_that_goes_round_the_rations(
    site, watch, monkeypatch, store, kind
):
    monkeypatch.setitem(site.app.view_functions, "health.alive", lambda: store(site) and "")

    site.http.get("/healthz")

    assert watch.unrationed == {("health.alive", kind)}


@pytest.mark.slow
def test_with_no_ration_left_a_form_succeeds_or_changes_nothing(site, forms, monkeypatch):
    def refuse(*_):
        raise TooManyAttempts(60)

    statuses = {}
    for endpoint, form in forms[1]:
        before = everything_stored(site)
        with monkeypatch.context() as spent:
            spent.setattr(rations, "_charge", refuse)
            spent.setattr(rations, "charge_for_counter", lambda: None)
            statuses[endpoint] = send(form).status_int
        assert statuses[endpoint] < 400 or everything_stored(site) == before, endpoint

    assert set(statuses.values()) == {200, 303, 429}
    refused = {endpoint for endpoint, status in statuses.items() if status == 429}
    assert refused >= {"console.apps.register", "console.organization.invitations.index"}
    assert refused.isdisjoint(
        {
            *("auth.login.sign_in", "auth.login.sign_out", "auth.second_step.ask"),
            *("auth.links.reset_password", "account.security.change_password"),
            *("account.grants.revoke", "account.devices.end", "account.data.delete"),
            *("console.app.credentials.rotate", "console.app.danger.delete"),
        }
    )
