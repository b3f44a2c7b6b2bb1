"""Behind PgBouncer in transaction mode, with no setting of ours."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest
from click.testing import CliRunner

from paifang.cli import cli
from services.operations import cleanup
from tests.accounts.importing.exports import as_csv, member, signs_in
from tests.faults.callers import assert_signs_in
from tests.operations.test_doctor import assert_names, doctor
from tests.support.live import Instance, serving
from tests.support.servers import PgBouncer

pytestmark = [pytest.mark.slow, pytest.mark.own_stores]


@pytest.fixture
def pooled(postgres, database_url):
    """Start PgBouncer, and get the URL of an empty database behind it."""

    def pooled(pool_mode="transaction", **options):
        pooler = stack.enter_context(PgBouncer(postgres, pool_mode=pool_mode, **options))
        return database_url.replace(f":{postgres.port}", f":{pooler.port}")

    with ExitStack() as stack:
        yield pooled


def command(instance, *arguments):
    result = CliRunner().invoke(cli, map(str, arguments), env=instance.env)
    assert result.exit_code == 0, (result.output, result.exception)
    return result.output


@pytest.mark.parametrize("query", ["", "?prepare_threshold=0&pgbouncer=true"])
def test_requests_and_jobs_that_get_another_connection_each_time(pooled, start, query):
    url = pooled(server_round_robin=1)
    with psycopg.connect(url) as one, psycopg.connect(url) as two, psycopg.connect(url) as three:
        for each in (one, two, three):
            each.execute("SELECT")
    site = start(database_url=url + query)
    person, app = assert_signs_in(site)

    token = person.tokens_for(app)["refresh_token"]
    for _ in range(20):
        token = app.refresh(token).json["refresh_token"]
        site.run_job(cleanup.JOB)


def test_callers_share_a_single_connection(pooled, start):
    site = start(database_url=pooled(default_pool_size=1))

    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda name: assert_signs_in(site, name), ["ann", "bob", "cat"]))


def test_nodes_that_start_together_migrate_once_and_leave_no_lock(
    pooled, database_url, redis_server, tmp_path
):
    shared = {"database_url": pooled(), "redis_url": redis_server.url, "secret_key": "s" * 32}
    with (
        serving(Instance(tmp_path / "a", **shared), seconds=None) as one,
        serving(Instance(tmp_path / "b", **shared), seconds=None) as other,
        psycopg.connect(database_url) as database,
    ):
        one.wait_until_up()
        other.wait_until_up()

        assert database.execute("SELECT FROM alembic_version").rowcount == 1
        assert database.execute("SELECT FROM pg_locks WHERE locktype = 'advisory'").rowcount == 0


def test_the_commands_leave_nothing_in_the_pools_connections(pooled, start, tmp_path, monkeypatch):
    url = pooled(default_pool_size=1)
    site, instance = start(database_url=url), Instance(tmp_path, database_url=url)
    monkeypatch.setattr("paifang.importing.instance_context", site.context)

    for name, *options in (["ann", "--dry-run"], ["ann"], ["bob"]):
        (tmp_path / "members.csv").write_text(as_csv(member(name)))
        command(instance, "user", "import", tmp_path / "members.csv", "--format=discuz", *options)
    command(instance, "backup", tmp_path / "backup.zip")

    assert signs_in(site, "ann")
    assert signs_in(site, "bob")
    assert not [line for line in doctor(instance) if line.startswith("FAIL")]
    with psycopg.connect(url) as connection:
        left = (
            "SELECT relname FROM pg_class WHERE relpersistence = 't'"
            " UNION SELECT name FROM pg_prepared_statements"
            " UNION SELECT name FROM pg_settings WHERE source = 'session'"
            " AND name NOT IN ('application_name', 'client_encoding')"
        )
        assert connection.execute(left).fetchall() == []


def test_a_restore_does_not_take_idle_connections_for_nodes(pooled, start, tmp_path):
    assert_signs_in(start())
    command(Instance(tmp_path), "backup", tmp_path / "backup.zip")
    url = pooled()
    with psycopg.connect(url) as one, psycopg.connect(url) as two:
        one.execute("SELECT")
        two.execute("SELECT")

    command(Instance(tmp_path / "new", database_url=url), "restore", tmp_path / "backup.zip")

    assert start(database_url=url).browser().sign_in("alice").status_int == 303


@pytest.mark.parametrize(
    ("mode", "query", "expected"),
    [
        ("statement", "", ("statement pooling", "pool_mode")),
        ("transaction", "?options=-csearch_path%3Did", ("startup parameter", "ALTER ROLE")),
    ],
)
def test_what_cannot_work_is_named(pooled, tmp_path, mode, query, expected):
    instance = Instance(tmp_path, database_url=pooled(mode) + query)

    assert_names(doctor(instance), "FAIL", *expected)
    assert expected[1] in CliRunner().invoke(cli, "keys list", env=instance.env).output
