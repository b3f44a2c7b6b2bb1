"""A store stops or hangs: a 503, nothing let through, nothing spent, and no restart needed."""

import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from types import SimpleNamespace

import psycopg
import pytest

from tests.faults.callers import assert_unavailable, over_http, person_and_app, valkey_of
from tests.support.live import Instance, parent_of, serving, wait_for
from tests.support.servers import frozen
from tests.support.site import PASSWORD, Browser, query_of, submit

pytestmark = [pytest.mark.slow, pytest.mark.own_stores]


@contextmanager
def running(tmp_path_factory, **settings):
    instance = Instance(tmp_path_factory.mktemp("o") / "i", **settings)
    with serving(instance) as server:
        person, app = person_and_app(over_http(instance.port))
        before = server.workers
        yield SimpleNamespace(instance=instance, person=person, app=app)
        assert server.workers == before, "a worker was restarted"


@pytest.fixture(scope="module")
def outside(tmp_path_factory, own_stores):
    """On PostgreSQL and Redis."""
    with running(tmp_path_factory, **own_stores) as paifang:
        yield paifang


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    """On SQLite and the embedded Valkey."""
    with running(tmp_path_factory) as paifang:
        yield paifang


class Calls:
    """Requests that are ready to be made, each of which would succeed."""

    def __init__(self, paifang):
        self.person, self.app = person, app = paifang.person, paifang.app
        self.tokens, self.revoked = person.tokens_for(app), person.tokens_for(app)["access_token"]
        app.call("/oauth/revoke", token=self.revoked)
        self.code = person.code_for(app)
        self.stranger = Browser(person.app)
        self.form = self.stranger.get("/login").forms[0]

    def redeem(self):
        return self.app.redeem(self.code, status="*")

    def refresh(self):
        return self.app.refresh(self.tokens["refresh_token"], status="*")

    def issue(self):
        return self.app.own_token(status="*")

    def revoke(self):
        return self.app.call("/oauth/revoke", token=self.tokens["access_token"], status="*")

    def introspect(self):
        return self.app.call("/oauth/introspect", token=self.revoked, status="*")

    def userinfo(self):
        return self.app.userinfo(self.revoked, status="*")

    def api_sign_in(self):
        body = {"email": "alice@example.com", "password": PASSWORD}
        return self.app.http.post_json("/api/v1/auth/login", body, status="*")

    def ready(self):
        return self.app.http.get("/readyz", status="*")

    def sign_in_page(self):
        return submit(self.form, username="alice", password=PASSWORD)

    def authorize_page(self):
        return self.stranger.get(self.app.authorize_url(), status="*")

    def account_page(self):
        return self.person.get("/account/devices", status="*")

    def missing_page(self):
        return self.person.get("/missing", status="*")

    def assert_all_unavailable(self, *names):
        with ThreadPoolExecutor(len(names)) as pool:
            responses = list(pool.map(lambda name: getattr(self, name)(), names))
        for name, response in zip(names, responses, strict=True):
            assert_unavailable(response, is_page=name.endswith("_page"))
        self.app.http.get("/healthz", status=200)

    def assert_recovered(self, codes_survive=True):
        wait_for(lambda: self.ready().status_int == 200, "the store")
        assert not self.stranger.is_signed_in
        assert self.person.is_signed_in
        assert self.app.works(self.tokens["access_token"])
        assert not self.app.works(self.revoked)
        assert self.refresh().status_int == 200
        assert self.redeem().status_int == (200 if codes_survive else 400)
        assert self.sign_in_page().status_int == 303
        assert self.app.works(self.person.tokens_for(self.app)["access_token"])


NEED_REDIS = ["redeem", "ready", "sign_in_page", "authorize_page"]
WRITES = ["redeem", "refresh", "revoke", "sign_in_page"]
OTHERS = ["issue", "introspect", "userinfo", "api_sign_in", "ready", "account_page", "missing_page"]


def test_postgresql_stops(outside, postgres):
    calls = Calls(outside)
    with postgres.stopped():
        calls.assert_all_unavailable(*WRITES, *OTHERS, "authorize_page")
    calls.assert_recovered()


def test_postgresql_hangs_with_a_long_queue_of_callers(outside, postgres):
    calls = Calls(outside)
    with postgres.frozen():
        # Four at a time, each waiting out its own timeout, these would outlast the clients'.
        calls.assert_all_unavailable(*WRITES, *OTHERS, *["introspect"] * 100)
    calls.assert_recovered()


def test_postgresql_turns_read_only_as_in_a_failover(outside, postgres):
    def set_read_only(value):
        server.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
        server.execute("SELECT pg_reload_conf()")
        wait_for(lambda: server.execute("SHOW transaction_read_only").fetchone() == (value,), value)

    calls = Calls(outside)
    with postgres.connect() as server:
        set_read_only("on")
        try:
            calls.assert_all_unavailable(*WRITES, "issue", "ready")
        finally:
            set_read_only("off")
    calls.assert_recovered()


def test_postgresql_fails_at_the_last_write_of_a_grant(outside, own_stores):
    calls = Calls(outside)
    waiting = "FROM pg_locks WHERE relation = 'tokens'::regclass AND NOT granted"
    with ThreadPoolExecutor() as pool, psycopg.connect(own_stores["database_url"]) as database:
        database.execute("LOCK tokens IN SHARE MODE")
        replies = pool.submit(calls.assert_all_unavailable, "redeem", "refresh")
        wait_for(lambda: database.execute(f"SELECT {waiting}").rowcount == 2, "both writes")
        database.execute(f"SELECT pg_terminate_backend(pid) {waiting}")
        replies.result()
    calls.assert_recovered()


def test_sqlite_is_locked(embedded):
    calls = Calls(embedded)
    with closing(sqlite3.connect(embedded.instance.folder / "paifang.db")) as database:
        database.execute("BEGIN IMMEDIATE")
        calls.assert_all_unavailable(*WRITES)
        assert calls.introspect().json == {"active": False}
    calls.assert_recovered()


def test_redis_stops(outside, redis_server):
    calls = Calls(outside)
    with redis_server.stopped():
        calls.assert_all_unavailable(*NEED_REDIS, "api_sign_in")
        # What needs only the database goes on.
        assert calls.app.introspect(calls.issue().json["access_token"])["active"]
        assert calls.app.works(calls.tokens["access_token"])
        assert calls.introspect().json == {"active": False}
        calls.tokens = calls.refresh().json
        calls.app.call("/oauth/revoke", token=calls.issue().json["access_token"], status=200)
    calls.assert_recovered(codes_survive=False)


def test_redis_hangs(outside, redis_server):
    calls = Calls(outside)
    with redis_server.frozen():
        calls.assert_all_unavailable(*NEED_REDIS)
    calls.assert_recovered()


def test_redis_stops_taking_writes_while_a_code_is_redeemed(outside, redis_server):
    calls = Calls(outside)
    with redis_server.connect() as redis:
        redis.client_pause(60_000, all=False)
        try:
            assert calls.app.works(calls.redeem().json["access_token"])
        finally:
            redis.client_unpause()
    assert calls.redeem().json["error"] == "invalid_grant"


@pytest.mark.parametrize("keeper_too", [False, True])
def test_the_embedded_valkey_is_killed(embedded, keeper_too):
    calls = Calls(embedded)
    with valkey_of(embedded.instance) as valkey:
        pid = valkey.info()["process_id"]
    keeper = parent_of(pid)

    # Or it could replace Valkey before anyone noticed.
    with frozen(keeper):
        os.kill(pid, signal.SIGKILL)
        calls.assert_all_unavailable(*NEED_REDIS)
        if keeper_too:
            os.kill(keeper, signal.SIGKILL)
    calls.assert_recovered(codes_survive=False)


def test_a_wiped_redis_loses_only_unredeemed_codes(outside, redis_server):
    calls, person, app = Calls(outside), outside.person, outside.app
    consent = person.visit(app.authorize_url(prompt="consent"))
    spent = person.code_for(app)
    app.redeem(spent)

    with redis_server.connect() as redis:
        redis.flushall()

    code = query_of(person.decide(consent).location)["code"]
    assert app.works(app.redeem(code).json["access_token"])
    assert app.redeem(spent, status=400).json["error"] == "invalid_grant"
    assert "code" in query_of(person.visit(app.authorize_url(prompt="none")).location)
    calls.assert_recovered(codes_survive=False)
