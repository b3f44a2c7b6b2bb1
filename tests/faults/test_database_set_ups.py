"""Ways to set the database up: each works, or start-up and the doctor name the fix."""

import resource
import secrets
import sqlite3
from contextlib import closing, contextmanager

import psycopg
import pytest
import requests
from sqlalchemy import make_url, select, text

from core.settings import StartupError
from models import SiteSetting
from tests.faults.callers import assert_signs_in, assert_unavailable
from tests.operations.test_doctor import assert_names, doctor
from tests.support.live import ROOT, Instance, serving, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.own_stores]


def failures(folder, url=""):
    return [line for line in doctor(Instance(folder, database_url=url)) if line.startswith("FAIL")]


def assert_refused(start, folder, url, problem, fix):
    assert_names(failures(folder, url), "FAIL", problem, fix)
    with pytest.raises(StartupError, match=fix):
        start(database_url=url)


@pytest.fixture
def owner(database_url):
    with psycopg.connect(database_url, autocommit=True) as connection:
        yield connection


@pytest.fixture
def role(owner, database_url):
    """The name and the URL of a role that has been granted nothing."""
    name = f"role_{secrets.token_hex(6)}"
    owner.execute(f"CREATE ROLE {name} LOGIN")
    return name, database_url.replace("//postgres@", f"//{name}:hunter2%40%2F@")


def pretend_sqlite_is(monkeypatch, *version):
    for module in (sqlite3, sqlite3.dbapi2):
        monkeypatch.setattr(module, "sqlite_version_info", version)
        monkeypatch.setattr(module, "sqlite_version", ".".join(map(str, version)))


def test_sqlite_3_34_is_sent_no_returning(start, monkeypatch):
    statements, connect = [], sqlite3.connect

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(statements.append)
        return connection

    pretend_sqlite_is(monkeypatch, 3, 34, 1)
    monkeypatch.setattr(sqlite3.dbapi2, "connect", traced)

    assert_signs_in(start())

    assert any("INSERT INTO token_families" in statement for statement in statements)
    assert [statement for statement in statements if " RETURNING " in statement] == []


def test_no_other_statement_has_returning():
    folders = ("blueprints", "core", "migrations", "models", "oauth", "paifang", "services")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]

    # That one is for PostgreSQL alone.
    assert [path.name for path in paths if ".returning(" in path.read_text()] == ["compiled_sql.py"]


def test_an_sqlite_that_is_too_old(start, tmp_path, monkeypatch):
    pretend_sqlite_is(monkeypatch, 3, 26, 0)

    assert_refused(start, tmp_path, "", "SQLite 3.26.0", "3.31 or newer")


def test_readyz_on_a_full_disk(tmp_path):
    @contextmanager
    def files_cannot_grow(pid):
        before = resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        yield
        resource.prlimit(pid, resource.RLIMIT_FSIZE, before)

    def readyz():
        return requests.get(f"{instance.url}/readyz", timeout=60).status_code

    instance = Instance(tmp_path / "instance")
    with serving(instance) as server:
        assert readyz() == 200
        with files_cannot_grow(*server.workers):
            wait_for(lambda: readyz() == 503, "/readyz to fail", seconds=20)
            assert readyz() == 503
        assert readyz() == 200


def test_the_checks_leave_nothing_in_the_database(start, tmp_path):
    site = start()
    before = site.rows(select(SiteSetting.name))

    site.http.get("/readyz", status=200)
    assert failures(tmp_path) == []

    assert site.rows(select(SiteSetting.name)) == before
    assert site.redis.keys() == []


def test_a_table_that_is_gone(start, tmp_path):
    start()
    with closing(sqlite3.connect(tmp_path / "paifang.db")) as database:
        database.execute("DROP TABLE tokens")

    assert_names(failures(tmp_path), "FAIL", "no table tokens", "Restore")


def test_a_database_that_another_program_uses(owner, database_url, start, tmp_path):
    owner.execute("CREATE TABLE users (name text)")

    assert_refused(start, tmp_path, database_url, "table users", "a database of its own")


def test_options_in_an_sqlite_url_are_ignored(start, tmp_path):
    url = f"sqlite:///{tmp_path}/id.db?timeout=long&uri=true"

    assert_signs_in(start(database_url=url))
    assert failures(tmp_path, url) == []


def test_an_instance_folder_that_cannot_be_written(start, tmp_path):
    # No mode would stop root, who may be running the tests.
    (tmp_path / "secret_key.new").mkdir()

    with pytest.raises(StartupError, match=r"Cannot write to .*PAIFANG_INSTANCE"):
        start()


@pytest.mark.parametrize(
    "query",
    [
        "prepare_threshold=None",
        "prepare_threshold=0&sslmode=prefer&connect_timeout=9&application_name=id",
        "client_encoding=latin1&target_session_attrs=read-write",
    ],
)
def test_options_in_the_url(database_url, start, tmp_path, query):
    url = f"{database_url.replace('postgresql:', 'postgres:')}?{query}"
    assert failures(tmp_path, url) == []

    site = start(database_url=url)

    assert_signs_in(site)
    site.person("shop", "merchant").register(name="阅读器")
    assert failures(tmp_path, url) == []


@pytest.mark.parametrize("query", ["autocommit=true", "prepare_threshold=never", "schema=public"])
def test_an_option_that_is_not_libpqs(database_url, start, tmp_path, query):
    name = query.partition("=")[0]

    assert_refused(start, tmp_path, f"{database_url}?{query}", f'"{name}"', "Remove that option")


def test_a_server_with_other_defaults(owner, role, start, tmp_path):
    name, url = role
    owner.execute(f"CREATE SCHEMA id AUTHORIZATION {name}")
    for setting in (
        "search_path = id",
        "timezone = 'Asia/Shanghai'",
        "datestyle = 'SQL, DMY'",
        "default_transaction_isolation = serializable",
    ):
        owner.execute(f"ALTER ROLE {name} SET {setting}")

    site = start(database_url=url)

    assert_signs_in(site)
    assert failures(tmp_path, url) == []
    assert site.rows(text("SHOW transaction_isolation")) == ["read committed"]
    age = "SELECT extract(epoch FROM (now() AT TIME ZONE 'UTC') - created_at) FROM id.users"
    assert abs(owner.execute(age).fetchone()[0]) < 600


def test_a_role_that_may_not_create_in_public(owner, role, start, tmp_path):
    name, url = role
    owner.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    assert_refused(start, tmp_path, url, "cannot create tables", "OWNER TO")

    owner.execute(f"ALTER ROLE {name} SET search_path = nowhere")
    assert_refused(start, tmp_path, url, "search_path", "Create the schema")


@pytest.mark.parametrize(
    "right",
    ["INSERT ON token_families", "SELECT ON tokens", "ALL ON SEQUENCE token_families_id_seq"],
)
def test_a_role_that_lacks_one_right(owner, role, database_url, start, tmp_path, right):
    name, url = role
    start(database_url=database_url)
    for kind in ("SCHEMA", "ALL TABLES IN SCHEMA", "ALL SEQUENCES IN SCHEMA"):
        owner.execute(f"GRANT ALL ON {kind} public TO {name}")
    site = start(database_url=url)
    person, app = assert_signs_in(site)
    code = person.code_for(app)

    owner.execute(f"REVOKE {right} FROM {name}")

    assert_unavailable(site.http.get("/readyz", status="*"))
    assert_names(failures(tmp_path, url), "FAIL", "lacks rights on", "OWNER TO")
    if "SELECT" not in right:
        assert_unavailable(app.redeem(code, status="*"))


def test_a_database_that_is_read_only(owner, database_url, start, tmp_path):
    start(database_url=database_url)
    name = make_url(database_url).database
    owner.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")

    assert_names(failures(tmp_path, database_url), "FAIL", "read-only", "primary")


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_start_up_names_a_database_that_is_not_utf8(postgres, start, caplog, encoding):
    with postgres.connect() as server:
        server.execute(f"CREATE DATABASE in_{encoding} ENCODING {encoding} TEMPLATE template0")

    site = start(database_url=f"{postgres.url.rpartition('/')[0]}/in_{encoding.lower()}")

    assert "createdb -E UTF8" in caplog.text
    assert_signs_in(site)
