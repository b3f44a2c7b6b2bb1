"""An app's minimum level, posts and account age, against a forum in SQLite."""

import hashlib
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pytest
import time_machine
from sqlalchemy import select

from core import clock
from core.settings import StartupError
from core.storage.compiled_sql import Statement
from core.storage.database import db
from models import AuditEvent, Client, Refusal
from services import tokens
from services.apps import declared_clients, minimums
from services.apps.app_details import DEVICE_GRANT
from services.sources.forums import recheck
from tests.oauth.test_every_family import ACCESS_TOKEN_ROUTES, AUTHORIZE, TOKEN, Case, outcome
from tests.support.site import (
    CALLBACK,
    NO_PKCE,
    PASSWORD,
    App,
    bearer,
    field_error,
    fragment_of,
    query_of,
    submit,
    text_of,
)

NOW = datetime(2031, 3, 10, 12, tzinfo=UTC)
COLUMNS = "id, username, email, password, banned, level, posts, joined"
# Exactly what Carol has, and one more of each.
MET = {"min_level": "2", "min_posts": "37", "min_days": "10"}
UNMET = {"min_level": "3", "min_posts": "38", "min_days": "11"}
WIKI = {"id": "wiki", "name": "Wiki", "redirect_uris": [CALLBACK]}


@pytest.fixture(autouse=True)
def _fixed_day():
    with time_machine.travel(NOW):
        yield


@pytest.fixture
def forum(configure, tmp_path):
    """Connects a forum, and changes its one member there."""
    path = tmp_path / "forum.db"
    source = {"url": f"sqlite:///{path}", "query": f"SELECT {COLUMNS} FROM members"}
    configure(forum={"kind": "custom", "hash_scheme": "md5", **source})
    with closing(sqlite3.connect(path, isolation_level=None)) as link:
        link.execute(f"CREATE TABLE members ({COLUMNS})")
        link.execute(
            "INSERT INTO members VALUES (1, 'carol', 'carol@example.com', ?, 0, 2, 37, ?)",
            (hashlib.md5(PASSWORD.encode()).hexdigest(), clock.unix(NOW - timedelta(10, hours=3))),
        )
        yield lambda assignment: link.execute(f"UPDATE members SET {assignment}")


@pytest.fixture
def carol(site, forum):
    browser = site.browser()
    assert browser.sign_in("carol").status_int == 303
    return browser


@pytest.fixture
def app(merchant):
    return merchant.register(
        type="confidential",
        response_types=["code", "token"],
        grant_types=["authorization_code", "refresh_token", "client_credentials", DEVICE_GRANT],
    )


def lacks(page):
    assert page.status_int == 403
    return [" ".join(item.get_text().split()) for item in page.html.select(".shortfalls li")]


def stored(site):
    [client] = site.rows(select(Client))
    return client.min_level, client.min_posts, client.min_days


def last_audited(site):
    events = select(AuditEvent.details).where(AuditEvent.action.startswith("app."))
    return site.rows(events.order_by(AuditEvent.id))[-1]


def causes(site):
    return {each.endpoint: each.detail % each.detail_values for each in site.rows(select(Refusal))}


@pytest.mark.parametrize("setting", UNMET)
def test_each_minimum_holds_at_every_address(site, carol, merchant, app, setting):
    def outcomes():
        case, ways = Case("", {}, account="carol"), ("GET", "JSON")
        return {outcome(site, carol, app, path, way, case) for path in AUTHORIZE for way in ways}

    merchant.edit(app, **MET)
    assert outcomes() == {"code"}
    merchant.edit(app, **{setting: UNMET[setting]})
    assert outcomes() == {"403 access_denied"}


def test_the_implicit_silent_and_device_flows(carol, merchant, app):
    implicit, silent = {"response_type": "token", **NO_PKCE}, {"prompt": "none"}
    assert "access_token" in fragment_of(carol.authorize(app, **implicit).location)
    assert "code" in query_of(carol.authorize(app, **silent).location)

    merchant.edit(app, min_level="3")

    assert lacks(carol.authorize(app, **implicit))
    assert query_of(carol.authorize(app, **silent).location)["error"] == "login_required"
    started = app.call("/oauth/device_authorization").json
    page = carol.follow_here(submit(carol.get("/device").forms[0], user_code=started["user_code"]))
    assert lacks(page)
    carol.decide(page, "deny")
    polled = app.call("/oauth/token", 400, grant_type=DEVICE_GRANT, **started)
    assert polled.json["error"] == "access_denied"
    assert app.own_token().json["access_token"]


def test_a_consent_page_that_was_left_open(carol, merchant, app):
    page = carol.visit(app.authorize_url())
    merchant.edit(app, min_posts="38")

    assert lacks(carol.decide(page)) == ["At least 38 posts You have 37."]


def test_a_trial_is_held_to_it(merchant, app):
    merchant.edit(app, min_level="1")

    page = merchant.follow_here(merchant.get(app.page("try")).forms["trial"].submit())

    assert lacks(page)
    assert "A trial runs as your own account" in text_of(page)


def test_tokens_and_codes_follow_the_forum(site, forum, carol, merchant, app):
    merchant.edit(app, **MET)
    issued, code = carol.tokens_for(app), carol.code_for(app)
    headers = bearer(issued["access_token"])

    def answers():
        routes = [*ACCESS_TOKEN_ROUTES, "/oauth/forward-auth?scope=profile"]
        return {site.http.get(url, headers=headers, status="*").status_int for url in routes}

    forum("posts = 36")
    site.run_job(recheck.JOB)

    assert answers() == {401}
    assert app.introspect(issued["access_token"]) == {"active": False}
    for path in TOKEN:
        assert app.redeem(code, path, status=400).json["error"] == "invalid_grant"
        assert app.refresh(issued["refresh_token"], path, status=400).json["error"] == (
            "invalid_grant"
        )
    logged = site.rows(select(Refusal.detail_values))
    assert logged == [{"names": "min_posts"}] * 3

    forum("posts = 37")
    site.run_job(recheck.JOB)

    assert answers() == {200, 204}
    app.redeem(code)
    app.refresh(issued["refresh_token"])


def test_a_token_is_still_checked_by_one_query(site, carol, merchant, app):
    merchant.edit(app, **MET)
    token = carol.tokens_for(app)["access_token"]

    with site.context():
        found = tokens.find(token)
        with patch.object(Statement, "read") as read:
            assert found.is_active
            assert found.client.min_posts == 37

        assert not read.called
        assert not db.session.registry.has()


def test_a_member_is_told_each_shortfall(carol, merchant, app):
    merchant.edit(app, **UNMET)

    page = carol.visit(app.authorize_url())

    assert lacks(page) == [
        "Level 3 or higher Your level is 2.",
        "At least 38 posts You have 37.",
        "At least 11 days as a member You have 10,"
        " and will have enough on Mar 11, 2031 at 09:00 UTC.",
    ]
    assert page.click("Switch account").forms[0]["password"]
    back = query_of(carol.decide(page, "deny").location)
    assert (back["error"], back["state"]) == ("access_denied", "xyz")


def test_age_comes_by_itself(carol, merchant, app):
    merchant.edit(app, min_days="11")

    with time_machine.travel(NOW + timedelta(hours=20, minutes=59)):
        assert lacks(carol.visit(app.authorize_url()))
    with time_machine.travel(NOW + timedelta(hours=21)):
        assert app.works(carol.tokens_for(app)["access_token"])


def test_a_join_date_that_lies_ahead(forum, carol, merchant, app):
    forum(f"joined = {clock.unix(NOW + timedelta(hours=8))}")
    merchant.edit(app, min_days="11")

    [told] = lacks(carol.visit(app.authorize_url()))

    assert told.endswith("You have 0, and will have enough on Mar 21, 2031 at 20:00 UTC.")


def test_a_member_who_has_just_made_it_need_not_wait(site, forum, carol, merchant, app):
    merchant.edit(app, min_posts="39")
    page = carol.visit(app.authorize_url())

    forum("posts = 38")
    page = again(carol, page)
    assert lacks(page) == ["At least 39 posts You have 38."]
    assert "may be out of date" not in text_of(page)
    forum("posts = 39")
    code = query_of(carol.decide(again(carol, page)).location)["code"]

    assert app.works(app.redeem(code).json["access_token"])


def again(browser, page):
    return browser.visit(page.html.find("a", string="Check again")["href"])


def test_the_forum_is_asked_only_so_often(forum, carol, merchant, app):
    merchant.edit(app, min_posts="38")
    for _ in range(minimums.REREADS_BY_ACCOUNT.allowance):
        carol.authorize(app, prompt="none")

    forum("posts = 38")

    assert lacks(carol.visit(app.authorize_url())) == ["At least 38 posts You have 37."]


def test_a_forum_that_is_down_leaves_the_last_figures(tmp_path, carol, merchant, app):
    merchant.edit(app, min_posts="38")
    (tmp_path / "forum.db").write_text("no database")

    page = carol.visit(app.authorize_url())

    assert lacks(page) == ["At least 38 posts You have 37."]
    assert "may be out of date" in text_of(page)
    merchant.edit(app, min_posts="37")
    assert carol.code_for(app)


def test_a_ban_that_is_found_on_the_way(forum, carol, merchant, app):
    merchant.edit(app, min_posts="38")
    forum("posts = 38, banned = 1")

    page = carol.visit(app.authorize_url())

    assert page.request.path == "/login"
    assert not carol.is_signed_in


def test_an_account_with_no_figure_meets_no_minimum(site, forum, carol, alice, merchant, app):
    merchant.edit(app, min_level="1")
    forum("level = NULL")
    site.run_job(recheck.JOB)

    hers, local = carol.visit(app.authorize_url()), alice.visit(app.authorize_url())

    told = ["Level 1 or higher This account has no such figure from the forum."]
    assert lacks(hers) == lacks(local) == told
    assert ["made on this site" in text_of(page) for page in (hers, local)] == [False, True]
    assert causes(site)["consent"].startswith(
        "The user has no forum figure for the app's min_level"
    )


def test_zero_is_no_minimum(site, alice, merchant, app):
    merchant.edit(app, **MET)
    merchant.edit(app, min_level="0", min_posts="", min_days="0")

    assert stored(site) == (None, None, None)
    assert alice.code_for(app)


def test_the_merchant_learns_neither_who_nor_their_figures(site, carol, merchant, app):
    merchant.edit(app, min_level="3", min_posts="100", min_days="10")
    carol.visit(app.authorize_url())

    [entry] = merchant.get(app.page("log")).html.select(".refusal")

    assert [each.text for each in entry.select("p:not(.hint), code")] == [
        "The user is below the app's min_level, min_posts. They can sign in once they reach it, or"
        " you lower it.",
        "This account does not meet the app's minimum level, posts or age at the forum",
    ]


def test_a_front_end_is_told_what_to_show(site, forum, merchant, app):
    merchant.edit(app, min_level="2", min_posts="50", min_days="11")
    as_carol = bearer(site.console_token("carol"))

    def consent(status):
        body = app.authorize_parameters()
        return site.http.post_json("/oauth/authorize", body, headers=as_carol, status=status).json

    tomorrow = clock.unix(NOW + timedelta(hours=21))
    assert consent(403)["shortfalls"] == [
        {"setting": "min_posts", "needed": 50, "held": 37, "ends_at": None, "is_stale": False},
        {"setting": "min_days", "needed": 11, "held": 10, "ends_at": tomorrow, "is_stale": False},
    ]
    forum("posts = 50, joined = 1000000000")
    assert "code" in query_of(consent(200)["redirectTo"])


def test_a_revoked_token_tells_nothing_of_its_user(site, carol, merchant, app):
    token = carol.tokens_for(app)["access_token"]
    revoking = carol.get("/account/apps").html.select_one("a[href*=revoke], form[action*=revoke]")
    carol.post_form(revoking.get("href") or revoking["action"], 303)
    merchant.edit(app, min_posts="38")

    assert not app.works(token)
    assert "revoked this authorization" in causes(site)["resource"]


def test_raising_one_asks_first_and_spares_those_who_meet_it(site, carol, alice, merchant, app):
    hers, local = (each.tokens_for(app)["access_token"] for each in (carol, alice))

    page = submit(merchant.get(app.page("settings")).forms["app"], 200, min_level="1")
    assert "until they reach the new minimum: 1." in text_of(page)
    assert app.works(local)
    page.forms["app"].submit(status=303)

    assert (app.works(hers), app.works(local)) == (True, False)
    assert last_audited(site) == {"revoked_tokens": False, "min_level": 1}
    submit(merchant.get(app.page("settings")).forms["app"], 303, min_level="2")
    submit(merchant.get(app.page("settings")).forms["app"], 303, min_level="")
    assert app.works(local)
    assert last_audited(site)["min_level"] == 0


def test_bad_numbers_are_explained(site, merchant, app):
    for values in (("-1", "9" * 30, "1.5"), ("1000001", "1000001", "36501")):
        page = merchant.edit(app, **dict(zip(MET, values, strict=True)))

        assert page.status_int == 400
        assert all(field_error(page, name) for name in MET)
    assert stored(site) == (None, None, None)


def test_a_caller_that_does_not_know_them_leaves_them(site, admin, merchant, app):
    merchant.edit(app, **MET)
    form = merchant.get(app.page("settings")).forms["app"]
    old = [(name, value) for name, value in form.submit_fields() if name not in MET]
    [client] = site.rows(select(Client))

    merchant.post(app.page("settings"), old, status=303)
    shop, root = (bearer(site.console_token(name)) for name in ("shop", "root"))
    site.http.put_json(f"/api/v1/apps/{app.client_id}", {"name": "A"}, headers=shop)
    site.http.patch_json(f"/admin/oauth-apps/{client.id}", {"name": "B"}, headers=root)

    assert stored(site) == (2, 37, 10)


def test_an_app_that_registered_itself_cannot_lift_them(site, admin):
    body = {"redirect_uris": [CALLBACK]}
    made = site.http.post_json("/oauth/register", body).json
    admin.edit(App(site.http, made["client_id"], None), **MET)

    body |= {"client_id": made["client_id"], "min_level": 0}
    site.http.put_json(
        made["registration_client_uri"], body, headers=bearer(made["registration_access_token"])
    )

    assert stored(site) == (2, 37, 10)


def test_the_config_file_sets_them(site, configure, carol):
    def restart(**values):
        configure(clients=[WIKI | values])
        with site.context():
            declared_clients.apply()

    wiki = App(site.http, "wiki", None)
    restart(min_level=2)
    token = carol.tokens_for(wiki)["access_token"]

    restart(min_level=2, min_days=11)
    assert not wiki.works(token)
    assert last_audited(site) == {"revoked_tokens": False, "min_days": 11}
    audited = site.audited()
    restart(min_level=2, min_days=11, min_posts=0)
    assert site.audited() == audited
    with pytest.raises(StartupError, match=r"^Bad setting min_posts of the client wiki"):
        restart(min_posts=-1)


def test_pages_and_the_doctor_warn_of_a_figure_that_no_forum_gives(
    site, configure, forum, admin, merchant, app
):
    merchant.edit(app, min_posts="1234")
    [client] = site.rows(select(Client))
    paths = app.page(), f"/admin/apps/{client.id}", app.page("settings")

    def warnings():
        with site.context():
            found = [each.what for each in minimums.check()]
        return found, ["Nobody can sign in" in text_of(admin.get(path)) for path in paths]

    assert all("Minimum posts 1,234" in text_of(admin.get(path)) for path in paths[:2])
    assert warnings() == ([], [False] * 3)
    configure(forum=None)
    finding = f"The app {app.client_id} has a min_posts, and no forum gives that figure."
    assert warnings() == ([finding], [True] * 3)
    assert "nobody can get in" in admin.get(paths[2]).html.find(id="min_level-notes").text


def test_a_figure_that_none_of_the_members_has_gets_the_warning(site, forum, carol, merchant, app):
    merchant.edit(app, min_level="1")
    assert "Nobody can sign in" not in text_of(merchant.get(app.page()))

    forum("level = NULL")
    site.run_job(recheck.JOB)

    assert "Nobody can sign in" in text_of(merchant.get(app.page()))


@pytest.mark.parametrize("asking", [{}, {"prompt": "none"}], ids=str)
def test_a_new_password_that_is_found_on_the_way_ends_the_sign_in(
    forum, carol, merchant, app, asking
):
    carol.tokens_for(app)
    merchant.edit(app, min_posts="38")
    forum(f"posts = 40, password = '{'0' * 32}'")

    page = carol.visit(app.authorize_url(**asking))

    assert query_of(page.location)["error"] if asking else page.request.path == "/login"
    assert not carol.is_signed_in
