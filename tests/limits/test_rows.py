"""Nobody can fill the database, and what real apps hold goes on working."""

from functools import partial
from itertools import combinations

import pytest
import time_machine
from sqlalchemy import select, update

from core import clock
from models import AuditEvent, Client, Family, Image, Refusal, SignIn, Token
from services.operations import cleanup
from tests.limits.callers import at, consent_by_json, count, flood, mastodon_app, program
from tests.support.pictures import picture
from tests.support.site import CALLBACK, PASSWORD, bearer, submit

HOUR = 3600
LONG_URIS = [f"https://app.example/{letter * 1900}" for letter in "abcdefghij"]


def is_live(app, token):
    path = "/api/v1/apps/verify_credentials"
    return app.http.get(path, headers=bearer(token), status=[200, 401]).status_int == 200


def test_a_mastodon_apps_tokens_are_bounded_and_all_keep_working(site):
    app = mastodon_app(site)

    replies = [app.own_token().json for _ in range(130)]

    assert count(site, Token) == 101
    assert not any("expires_in" in reply for reply in replies)
    with time_machine.travel(clock.after(400 * 24 * HOUR)):
        site.run_job(cleanup.JOB)
        assert all(is_live(app, token) for token in {reply["access_token"] for reply in replies})


def test_a_shared_token_that_is_revoked_never_comes_back(site, configure):
    configure(rate_limit_scale=0.1)
    app = mastodon_app(site)
    own, *_, shared = (app.own_token().json["access_token"] for _ in range(12))

    app.call("/oauth/revoke", token=shared)
    with time_machine.travel(clock.after(2 * HOUR)):
        site.run_job(cleanup.JOB)
        new = app.own_token().json["access_token"]

    assert [is_live(app, token) for token in (own, shared, new)] == [True, False, True]
    assert count(site, Token) == 11


def test_a_shared_token_has_the_scopes_asked_for_and_their_variety_is_bounded(site, configure):
    configure(rate_limit_scale=0.1)
    app = mastodon_app(site, "read write")
    for _ in range(11):
        usual = app.own_token().json
    names = [
        f"{verb}:{noun}" for verb in ("read", "write") for noun in ("lists", "mutes", "blocks")
    ]

    for scopes in [*combinations(names, 2), *combinations(names, 3)]:
        last = app.own_token(scope=" ".join(scopes)).json
        assert set(app.introspect(last["access_token"])["scope"].split()) == set(scopes)

    assert count(site, Token, Token.expires_at.is_(None)) == 30
    assert last["expires_in"] == HOUR
    assert app.own_token().json == usual


def test_tokens_from_before_the_bound_are_kept(site, configure):
    app = mastodon_app(site)
    old = [app.own_token().json["access_token"] for _ in range(40)]
    configure(rate_limit_scale=0.1)

    new = [app.own_token().json for _ in range(3)]

    assert new[0] == new[2]
    assert "expires_in" not in new[0]
    assert all(is_live(app, token) for token in [*old, new[0]["access_token"]])


def test_many_apps_from_one_address_share_a_ceiling(site, configure):
    apps = [mastodon_app(site) for _ in range(20)]
    configure(rate_limit_scale=0.001)

    statuses = [app.own_token(status="*").status_int for app in apps for _ in range(4)]

    assert statuses[-1] == 429
    assert count(site, Token) < 50
    at(site, apps[-1], "203.0.113.1").own_token()


def test_client_credentials_are_rationed_and_a_verified_service_may_be_busy(
    site, configure, confidential_app
):
    configure(rate_limit_scale=0.002)
    app = confidential_app
    assert flood(partial(app.own_token, status="*"), 30) > 20

    site.execute(update(Client).values(verified_at=clock.now()))

    assert len({app.own_token().json["access_token"] for _ in range(150)}) == 150


def test_a_busy_service_seldom_costs_a_call_to_redis(site, confidential_app, monkeypatch):
    site.execute(update(Client).values(verified_at=clock.now()))
    for _ in range(300):
        confidential_app.own_token()
    calls, send = [], site.redis.execute_command
    monkeypatch.setattr(site.redis, "execute_command", lambda *args: calls.append(0) or send(*args))

    issued = [confidential_app.own_token().json["access_token"] for _ in range(100)]
    assert 0 < len(calls) < 10

    calls.clear()
    assert confidential_app.introspect(issued[0])["active"]
    assert calls == []


def test_one_user_cannot_refresh_without_end_or_stop_another(site, configure, alice, public_app):
    held, bobs = alice.tokens_for(public_app), site.person("bob").tokens_for(public_app)
    configure(rate_limit_scale=0.02)

    def refresh():
        response = public_app.refresh(held["refresh_token"], status="*")
        held.update(response.json)
        return response

    flood(refresh, 20)

    public_app.refresh(bobs["refresh_token"])
    # The refusal has spent nothing.
    configure(rate_limit_scale=1)
    assert refresh().status_int == 200


@pytest.mark.parametrize("is_cleaned", [True, False])
def test_spent_refresh_tokens_go_and_their_reuse_is_still_noticed(
    site, alice, public_app, is_cleaned
):
    chain = [alice.tokens_for(public_app)["refresh_token"]]
    for _ in range(6):
        chain.append(public_app.refresh(chain[-1]).json["refresh_token"])

    with time_machine.travel(clock.after(3 * HOUR)):
        if is_cleaned:
            site.run_job(cleanup.JOB)
            assert count(site, Token) == 2
        forged = chain[2][:16] + "0" * 64
        public_app.refresh(forged, status=400)
        latest = public_app.refresh(chain[-1]).json

        public_app.refresh(chain[2], status=400)

        assert site.audited()[-1] == "token.refresh_reused"
        assert not public_app.works(latest["access_token"])


def test_an_old_refresh_token_is_no_use_but_to_give_its_family_up(site, alice, confidential_app):
    app = confidential_app
    old = app.refresh(alice.tokens_for(app)["refresh_token"]).json["refresh_token"]
    latest = app.refresh(old).json["refresh_token"]

    with time_machine.travel(clock.after(3 * HOUR)):
        site.run_job(cleanup.JOB)
        assert app.introspect(old) == {"active": False}
        assert not app.works(old)
        app.call("/oauth/revoke", token=old)

        app.refresh(latest, status=400)


def test_a_users_endless_tokens_are_capped_for_each_app(site, configure, alice):
    configure(rate_limit_scale=0.05)
    app, other = mastodon_app(site), mastodon_app(site)
    kept = alice.tokens_for(other)["access_token"]

    issued = [alice.tokens_for(app)["access_token"] for _ in range(15)]

    assert list(map(app.works, issued)) == [False] * 4 + [True] * 11
    assert other.works(kept)
    assert count(site, Family) == count(site, Token) == 12


def test_and_for_all_their_apps(site, configure, monkeypatch, alice):
    monkeypatch.setattr("services.tokens.MAX_FAMILIES_OF_ACCOUNT", 200)
    configure(rate_limit_scale=0.05)

    for app in [mastodon_app(site), mastodon_app(site)] * 8:
        alice.tokens_for(app)

    assert count(site, Family) == 11


def test_an_app_that_signs_in_on_every_page_does_not_sign_the_phone_out(
    site, configure, alice, merchant
):
    app = merchant.register(response_types=["code", "token"])
    configure(rate_limit_scale=0.05)
    phone, token = alice.tokens_for(app), site.console_token("alice")

    for minutes in range(0, 15 * 20, 20):
        with time_machine.travel(clock.after(minutes * 60)):
            assert consent_by_json(site.http, token, app, response_type="token").status_int == 200

    assert count(site, Family) == 11
    app.refresh(phone["refresh_token"])


def test_implicit_tokens_are_rationed(site, configure, alice, merchant):
    app = merchant.register(response_types=["token"])
    configure(rate_limit_scale=0.02)
    token = site.console_token("alice")

    assert flood(partial(consent_by_json, site.http, token, app, response_type="token"), 20) > 0


def test_console_tokens_are_capped_and_leave_the_browsers_alone(site, configure, alice):
    configure(rate_limit_scale=0.1)

    issued = [site.console_token("alice") for _ in range(12)]

    replies = [site.http.get("/api/v1/apps", headers=bearer(each), status="*") for each in issued]
    assert [reply.status_int == 401 for reply in replies] == [True] * 2 + [False] * 10
    assert count(site, SignIn) == 11
    assert alice.is_signed_in


def test_changes_stop_at_the_ration_and_an_intruder_can_still_be_shut_out(
    site, configure, alice, public_app
):
    intruder, names = site.browser("203.0.113.1"), map(str, range(20))
    intruder.sign_in("alice")
    token = intruder.tokens_for(public_app)["access_token"]
    configure(rate_limit_scale=0.01)

    def rename():
        return submit(intruder.get("/account").forms["profile"], display_name=next(names))

    changes = flood(rename, 20)
    assert site.audited().count("account.profile_changed") == changes
    assert public_app.userinfo(token).json["name"] == str(changes - 1)

    alice.get("/account/apps").click("Revoke").forms["confirm"].submit(status=303)
    form = alice.get("/account/password").forms["password"]
    submit(form, 303, current_password=PASSWORD, password="a different password")
    assert not intruder.is_signed_in
    assert not public_app.works(token)
    assert {"grant.revoked", "account.password_changed"} <= set(site.audited())


def test_refused_refreshes_stop_being_audited_and_are_still_refused(
    site, configure, alice, confidential_app
):
    spent = alice.tokens_for(confidential_app)["refresh_token"]
    confidential_app.refresh(spent)
    configure(rate_limit_scale=0.001)

    for _ in range(30):
        confidential_app.refresh(spent, status=400)

    assert 0 < count(site, AuditEvent, AuditEvent.action == "token.refresh_reused") <= 12


def register(http, uris):
    body = {"redirect_uris": uris, "token_endpoint_auth_method": "none"}
    return http.post_json("/oauth/register", body, status="*")


def test_self_registered_apps_are_rationed_by_size(site, configure):
    configure(rate_limit_scale=0.2)
    uris = [*LONG_URIS, *(uri + "/" for uri in LONG_URIS)]

    # The limit on their number would allow 20.
    assert flood(partial(register, site.http, uris), 25) < 17

    assert register(program(site, "203.0.113.1"), uris).status_int == 201


def test_an_app_cannot_grow_past_the_ration(site, configure):
    registered = [register(site.http, [CALLBACK]).json for _ in range(4)]
    configure(rate_limit_scale=0.01)

    def grow():
        app = registered.pop()
        body = {**app, "redirect_uris": LONG_URIS}
        headers = bearer(app["registration_access_token"])
        return site.http.put_json(app["registration_client_uri"], body, headers=headers, status="*")

    assert flood(grow, 4) == 2
    assert sorted(map(len, site.rows(select(Client.redirect_uris)))) == [1, 1, 10, 10]


def test_the_integration_logs_of_many_apps_are_rationed_together(site, configure):
    apps = [mastodon_app(site) for _ in range(30)]
    configure(rate_limit_scale=0.001)

    for app in apps:
        site.http.get(app.authorize_url(redirect_uri="https://other.example/"), status=400)

    assert 0 < count(site, Refusal) <= 12


def test_images_are_rationed_and_go_with_their_app(site, configure, merchant, public_app):
    configure(rate_limit_scale=0.00001)

    def upload():
        return submit(merchant.get(public_app.page("logo")).forms["logo"], logo_file=picture())

    assert flood(upload, 3) > 0
    assert count(site, Image) == 1

    merchant.post_form(public_app.page("delete"), 303)
    site.run_job(cleanup.JOB)
    assert count(site, Image) == 0
