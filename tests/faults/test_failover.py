"""The primary changes behind one address, and the old one keeps its connections open."""

from contextlib import suppress
from types import SimpleNamespace

import pytest
from sqlalchemy import update
from sqlalchemy.exc import DBAPIError

from models import User
from tests.faults.callers import assert_signs_in, assert_unavailable
from tests.faults.relay import relay_to
from tests.support.live import Instance, serving, wait_for
from tests.support.servers import Postgres, Redis, Standby

pytestmark = [pytest.mark.slow, pytest.mark.own_stores]


@pytest.fixture
def pair():
    """A Redis, its replica, and the address of whichever is the primary."""
    with (
        Redis("--repl-diskless-sync-delay", "0") as old,
        Redis("--replicaof", "127.0.0.1", str(old.port)) as new,
        relay_to(old.port) as relay,
        old.connect() as to_old,
        new.connect() as to_new,
    ):

        def fail_over():
            to_old.set("caught-up", 1)
            wait_for(lambda: to_new.get("caught-up"), "the replica")
            to_new.replicaof("NO", "ONE")
            relay.target = new.port
            to_old.replicaof("127.0.0.1", new.port)

        url = f"redis://127.0.0.1:{relay.port}"
        yield SimpleNamespace(url=url, fail_over=fail_over, old=to_old, new=to_new, relay=relay)


@pytest.mark.parametrize("serves_stale_data", ["yes", "no"])
def test_requests_follow_redis_and_none_is_lost(pair, start, serves_stale_data):
    pair.old.config_set("replica-serve-stale-data", serves_stale_data)
    site = start(redis_url=pair.url)
    person, app = assert_signs_in(site)
    code = person.code_for(app)

    pair.fail_over()

    assert site.browser().sign_in("alice").status_int == 303
    assert app.works(app.redeem(code).json["access_token"])
    assert_signs_in(site, "bob")


def test_jobs_follow_redis_with_no_request_to_help(pair, tmp_path):
    def turns():
        return pair.new.keys("paifang:job:*")

    with serving(Instance(tmp_path / "instance", redis_url=pair.url)):
        wait_for(turns, "a job's turn")
        pair.fail_over()
        pair.new.flushall()

        wait_for(turns, "a job's turn on the new primary", seconds=30)
        wait_for(lambda: len(pair.old.client_list("normal")) == 1, "all but us to go", seconds=30)


def test_an_address_that_still_leads_to_the_replica(pair, start):
    site = start(redis_url=pair.url)
    assert_signs_in(site)
    before = pair.relay.target
    pair.fail_over()
    pair.relay.target, after = before, pair.relay.target

    assert_unavailable(site.http.get("/readyz", status="*"))

    pair.relay.target = after
    assert_signs_in(site, "bob")


def test_requests_and_jobs_follow_postgresql(start):
    with Postgres() as old, Standby(old) as new, relay_to(old.port) as relay:
        url = old.url.replace(str(old.port), str(relay.port))
        site, other_node = start(database_url=url), start(database_url=url)
        person, app = assert_signs_in(site)
        token = person.tokens_for(app)["refresh_token"]

        def job():
            with suppress(DBAPIError):
                other_node.execute(update(User).values(groups=[]))
                return True

        assert job()
        with old.connect() as to_old, new.connect() as to_new:
            end = to_old.execute("SELECT pg_current_wal_lsn()").fetchone()
            caught_up = "SELECT WHERE pg_last_wal_replay_lsn() >= %s"
            wait_for(lambda: to_new.execute(caught_up, end).rowcount, "the standby")
            to_old.execute("ALTER SYSTEM SET default_transaction_read_only = on")
            to_old.execute("SELECT pg_reload_conf()")
            is_fenced = "SELECT WHERE current_setting('transaction_read_only') = 'on'"
            wait_for(lambda: to_old.execute(is_fenced).rowcount, "the old primary")
            to_new.execute("SELECT pg_promote()")
        relay.target = new.port

        assert [job(), job()] == [None, True]
        assert_unavailable(site.http.get("/readyz", status="*"))
        assert app.works(app.refresh(token).json["access_token"])
        assert_signs_in(site, "bob")


def test_a_proxy_cuts_idle_connections(postgres, database_url, redis_server, start):
    with relay_to(postgres.port) as to_postgres, relay_to(redis_server.port) as to_redis:
        site = start(
            database_url=database_url.replace(f":{postgres.port}", f":{to_postgres.port}"),
            redis_url=f"redis://127.0.0.1:{to_redis.port}",
        )
        person, app = assert_signs_in(site)
        code = person.code_for(app)

        for call in (lambda: app.redeem(code), app.own_token, lambda: person.code_for(app)):
            to_postgres.cut_all()
            to_redis.cut_all()
            assert call()
