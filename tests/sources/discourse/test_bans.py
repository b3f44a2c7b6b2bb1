import hmac
import json
import logging

import pytest
from sqlalchemy import select, update

from models import User
from services.sources.discourse import bans
from tests.sources.discourse.forum import API_KEY, reply_to
from tests.sources.discourse.test_source import arrive, leave, members
from tests.support.site import text_of

WEBHOOK_SECRET = "the webhook's secret"
ANONYMIZED = {"username": "anon5312", "email": "anon5312@anonymized.invalid"}


@pytest.fixture
def has_access(site, forum, connect, public_app):
    """Whether the member with ID 42 still has a sign-in, and a token that works."""
    connect(source={"api_key": API_KEY, "webhook_secret": WEBHOOK_SECRET})
    member = arrive(site)
    token = member.tokens_for(public_app)["access_token"]
    # Their sign-in has looked them up.
    forum.requests.clear()
    return lambda: (member.is_signed_in, public_app.works(token))


def suspended(*ids):
    return [{"id": number, "suspended_till": "3026-01-01T00:00:00.000Z"} for number in ids]


def take_turn(site):
    assert bans.JOB in site.app.extensions["scheduler"].jobs
    site.run_job(bans.JOB)


def call(site, event, body=b'{"user": {"id": 42}}', secret=WEBHOOK_SECRET, status=204):
    headers = {
        "X-Discourse-Event": event,
        "X-Discourse-Event-Signature": "sha256="
        + hmac.digest(secret.encode(), body, "sha256").hex(),
    }
    site.http.post(
        "/discourse/webhook", body, headers, content_type="application/json", status=status
    )


def test_a_suspension_ends_sign_ins_and_tokens_for_good(site, forum, has_access):
    arrive(site, external_id="43")
    forum.listed = suspended(42, *site.rows(select(User.id)))

    take_turn(site)

    assert has_access() == (False, False)
    assert site.rows(select(User.source_id).where(User.banned_at.is_not(None))) == ["42"]
    assert arrive(site).is_signed_in
    assert has_access() == (False, False)


def test_a_long_list_is_read_over_several_turns_and_then_anew(site, forum, has_access):
    forum.listed = suspended(*range(1000, 3050), 42)

    take_turn(site)
    assert (len(forum.requests), has_access()) == (20, (True, True))

    take_turn(site)
    assert (len(forum.requests), has_access()) == (21, (False, False))

    take_turn(site)
    assert forum.requests[21].path.endswith("page=1")


@pytest.mark.parametrize(
    "reply",
    [
        b"",
        b"HTTP/1.1 404 Not Found\r\n\r\n",
        b"HTTP/1.1 429 Slow Down\r\n\r\n" + json.dumps(suspended(42)).encode(),
        b"HTTP/1.1 200 OK\r\n\r\n<h1>Back soon</h1>",
    ],
)
def test_an_outage_bans_nobody_and_is_logged(site, forum, has_access, caplog, reply):
    caplog.set_level(logging.DEBUG)
    forum.fail_with(reply)

    take_turn(site)

    assert has_access() == (True, True)
    assert "Cannot ask Discourse who is suspended" in caplog.text
    assert API_KEY not in caplog.text


def test_being_listed_without_a_suspension_is_no_ban(site, forum, has_access):
    forum.listed = [{"id": 42}]

    take_turn(site)

    assert has_access() == (True, True)


def test_without_their_secrets_both_ways_are_off(site, forum, connect):
    take_turn(site)
    call(site, "user_destroyed", secret="", status=404)

    assert forum.requests == []


@pytest.mark.parametrize("event", ["user_suspended", "user_destroyed"])
def test_the_webhook_bans_at_once(site, has_access, event):
    call(site, event)

    assert has_access() == (False, False)


def test_no_other_call_of_the_webhook_bans(site, has_access):
    call(site, "ping", b'{"ping": "OK"}')
    call(site, "user_logged_in")
    call(site, "user_destroyed", b'{"user": {"id": 7}}')
    call(site, "user_destroyed", b"\xff[", status=400)
    call(site, "user_destroyed", secret="a guess", status=403)
    site.http.post(
        "/discourse/webhook", headers={"X-Discourse-Event": "user_destroyed"}, status=403
    )

    assert has_access() == (True, True)


def is_forgotten(site):
    user = members(site)[0]
    traces = user.email, user.email_key, user.groups, user.display_name, user.xmoj_username
    return not any(traces) and "小明" not in user.username + user.username_key


@pytest.mark.parametrize(
    ("event", "fields"),
    [("user_updated", ANONYMIZED), ("user_anonymized", {}), ("user_destroyed", {})],
)
def test_the_webhook_forgets_an_anonymized_or_deleted_member(site, has_access, event, fields):
    site.execute(update(User).filter_by(source_id="42").values(display_name="M", xmoj_username="m"))

    for _ in range(2):
        call(site, event, json.dumps({"user": {"id": 42, **fields}}).encode())

    assert (has_access(), is_forgotten(site)) == ((False, False), True)
    assert site.audited().count("account.banned") == 1


def test_the_api_key_finds_anonymized_members(site, forum, has_access):
    arrive(site, external_id="43"), arrive(site, external_id="44")
    forum.listed = [
        {"id": 42, **ANONYMIZED},
        {"id": 43, "username": "anon1", "email": "anon1@example.com"},
        {"id": 44, "username": "carol", "email": "carol@anonymized.invalid.example.com"},
    ]

    for job in site.app.extensions["scheduler"].jobs:
        site.run_job(job)

    assert (has_access(), is_forgotten(site)) == ((False, False), True)
    assert [user.is_active for user in members(site)] == [False, True, True]


def test_an_anonymized_member_who_is_still_signed_in_there_is_refused(site, has_access):
    browser = site.browser()

    page = browser.get(reply_to(leave(browser), **ANONYMIZED), status=403)

    assert "anonymized" in text_of(page)
    assert (browser.is_signed_in, has_access(), is_forgotten(site)) == (False, (False, False), True)
    browser.get(reply_to(leave(browser), external_id="43", **ANONYMIZED), status=403)
    assert len(members(site)) == 1


def test_a_reply_from_before_anonymizing_brings_nothing_back(site, has_access):
    call(site, "user_suspended")
    browser = site.browser()
    kept_back = reply_to(leave(browser))
    call(site, "user_anonymized")

    browser.get(kept_back, status=400)

    assert is_forgotten(site)
