import pytest
import time_machine
from sqlalchemy import func, select

from core import clock
from models import AuditEvent, Client, DailyUse, Family, Grant, Invitation, Refusal, SignIn, Token
from services.operations import cleanup
from tests.support.site import CALLBACK, App
from tests.support.teams import Team

HOUR, DAY = 3600, 24 * 3600


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(cleanup, "BATCH", 2)


def clean_after(site, seconds):
    with time_machine.travel(clock.after(seconds)):
        site.run_job(cleanup.JOB)


def counts(site, *models):
    return [site.rows(select(func.count()).select_from(model))[0] for model in models]


def mastodon_app(site):
    fields = {"client_name": "Toots", "redirect_uris": CALLBACK}
    registered = site.http.post("/api/v1/apps", fields).json
    return App(site.http, registered["client_id"], registered["client_secret"])


def test_rows_go_in_their_time_and_consent_stays(site, merchant, alice, confidential_app):
    app = confidential_app
    tokens = [alice.tokens_for(app) for _ in range(5)]
    app.refresh(tokens[0]["refresh_token"])
    app.redeem("unknown", status=400)
    Team(merchant).invite()
    models = Token, Family, SignIn, Invitation, Refusal, DailyUse, Grant

    clean_after(site, HOUR)
    assert counts(site, *models) == [12, 5, 2, 1, 1, 1, 1]
    clean_after(site, 3 * HOUR)
    assert counts(site, *models) == [6, 5, 2, 1, 1, 1, 1]
    app.refresh(tokens[0]["refresh_token"], status=400)
    assert site.audited()[-1] == "token.refresh_reused"
    clean_after(site, 32 * DAY)
    assert counts(site, *models) == [0, 0, 0, 0, 0, 0, 1]
    assert counts(site, AuditEvent) > [0]
    clean_after(site, 366 * DAY)
    assert counts(site, AuditEvent, Grant, Client) == [0, 1, 1]


def test_a_token_that_never_expires_goes_only_when_it_is_revoked(site, alice, admin):
    kept, dropped, disabled = (mastodon_app(site) for _ in range(3))
    alive = [alice.tokens_for(kept)["access_token"] for _ in range(3)]
    kept.call("/oauth/revoke", token=alive.pop())
    alice.tokens_for(dropped)
    alice.get("/account/apps").click("Revoke", index=0).forms["confirm"].submit()
    disabled.own_token()
    admin.post_form(disabled.page("disable"), 303)

    clean_after(site, 100 * DAY)

    assert counts(site, Token, Family, Grant) == [2, 2, 1]
    assert all(map(kept.works, alive))


def test_a_family_outlives_its_tokens_while_its_sign_in_lasts(site, merchant, alice):
    alice.tokens_for(merchant.register(grant_types=["authorization_code"]))

    clean_after(site, DAY)

    assert counts(site, Token, Family) == [0, 1]


def test_only_self_registered_clients_that_were_never_used_go(site, alice, public_app):
    def register():
        body = {"redirect_uris": [CALLBACK], "token_endpoint_auth_method": "none"}
        return App(site.http, site.http.post_json("/oauth/register", body).json["client_id"], None)

    for _ in range(3):
        register()
    approved, authenticated = register(), mastodon_app(site)
    alice.code_for(approved)
    alice.get("/account/apps").click("Revoke").forms["confirm"].submit()
    authenticated.introspect("unknown")

    clean_after(site, 29 * DAY)
    assert counts(site, Client) == [6]
    clean_after(site, 31 * DAY)

    kept = {app.client_id for app in (public_app, approved, authenticated)}
    assert set(site.rows(select(Client.client_id))) == kept


def test_a_turn_is_bounded_and_the_next_goes_on(site, confidential_app, monkeypatch):
    monkeypatch.setattr(cleanup, "MAX_BATCHES", 1)
    monkeypatch.setattr(cleanup, "MAX_WINDOWS", 1)
    for _ in range(3):
        confidential_app.own_token()
        mastodon_app(site)

    for left in ([1, 3], [0, 1]):
        clean_after(site, 31 * DAY)
        assert counts(site, Token, Client) == left
