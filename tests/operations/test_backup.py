"""`paifang backup` and `paifang restore`."""

import json
import os
import pty
import random
import shutil
import signal
import subprocess
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime
from types import SimpleNamespace
from zipfile import ZipFile

import pytest
import sqlalchemy as sa
from click.testing import CliRunner

from core.settings import Settings
from core.storage import redis_store, schema
from core.storage.valkey import Lease
from models import Base, Image, SiteSetting, User
from paifang.cli import cli
from services.operations import stores
from services.operations.backups import archive, tables
from tests.support.live import PAIFANG, Instance
from tests.support.oidc import verified
from tests.support.pictures import picture
from tests.support.site import submit
from tests.support.stores import POSTGRES_URL, REDIS_URL, empty_stores

KINDS = ["sqlite", "postgresql"] if POSTGRES_URL else ["sqlite"]
SECRET = "a configured secret key " * 2


@contextmanager
def new_instance(folder, kind):
    if kind == "sqlite":
        yield Instance(folder)
    else:
        with empty_stores(3) as outside:
            yield Instance(folder, **outside)


@pytest.fixture(params=KINDS)
def target(request, tmp_path):
    with new_instance(tmp_path / "target", request.param) as instance:
        yield instance


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """An instance that has been used through HTTP, and the backup made while it was serving."""
    folder = tmp_path_factory.mktemp("source")
    with new_instance(folder / "instance", KINDS[-1]) as instance:
        instance.configure("rate_limit_scale = 100")
        with instance.start():
            alice = instance.person("alice")
            submit(alice.get("/account").forms["profile"], 303, avatar_file=picture())
            grants = ["authorization_code", "refresh_token", "client_credentials"]
            app = alice.register(name="读者", type="confidential", grant_types=grants)
            tokens, revoked = alice.tokens_for(app), alice.tokens_for(app)["access_token"]
            app.call("/oauth/revoke", token=revoked)
            avatar = app.userinfo(tokens["access_token"]).json["picture"].removeprefix(instance.url)
            gone = instance.person("gone")
            submit(gone.get("/account/delete").forms["delete"], 303, username="gone")
            avatar_bytes, file = alice.get(avatar).body, folder / "made.backup"
            assert instance.run("backup", file).returncode == 0
        yield SimpleNamespace(**locals())


def run(instance, *arguments):
    """The command in this process, which is far quicker."""
    return CliRunner().invoke(cli, list(map(str, arguments)), env=instance.env)


def succeed(instance, *arguments):
    result = run(instance, *arguments)
    assert result.exit_code == 0, result.output or result.exception
    return result.output


def refuse(instance, *arguments):
    result = run(instance, *arguments)
    assert result.exit_code == 1
    assert isinstance(result.exception, SystemExit), result.exception
    [line] = result.stderr.splitlines()
    return line


def settings_of(instance):
    return Settings(**{name[8:].lower(): value for name, value in instance.env.items()})


def execute(instance, *statements):
    with stores.engine(settings_of(instance)).begin() as connection:
        for statement in statements:
            result = connection.execute(sa.text(statement) if type(statement) is str else statement)
        return result.all() if result.returns_rows else None


def contents(instance):
    """Every row, as the models read it, and the secret."""
    with stores.snapshot(settings_of(instance)) as connection:
        rows = {
            name: sorted(map(repr, connection.execute(sa.select(table))))
            for name, table in Base.metadata.tables.items()
        }
    return rows, stores.existing_secret(settings_of(instance))


def create_user(instance, name="bob"):
    arguments = ["user", "create", name, f"--email={name}@example.com", "--password-stdin"]
    assert instance.run(*arguments, stdin="a long password\n").returncode == 0


def edited(file, copy, member, change):
    """A well-formed ZIP with one member changed, or left out if `change` gives None."""
    with ZipFile(file) as old, ZipFile(copy, "w") as new:
        for name in old.namelist():
            content = change(old.read(name)) if name == member else old.read(name)
            if content is not None:
                new.writestr(name, content)
    return copy


def test_everything_works_after_a_restore_on_either_database(source, target):
    target.port, target.url = source.instance.port, source.instance.url

    assert target.run("restore", source.file).returncode == 0

    assert contents(target) == contents(source.instance)
    app, tokens = source.app, source.tokens
    with target.start(workers=1):
        assert source.alice.is_signed_in
        assert target.browser().sign_in("alice").status_int == 303
        assert app.works(tokens["access_token"])
        assert not app.works(source.revoked)
        assert target.browser().get(source.avatar).body == source.avatar_bytes
        old = verified(app, tokens["id_token"], target.url)
        new = verified(app, app.refresh(tokens["refresh_token"]).json["id_token"], target.url)
        assert new["sub"] == old["sub"]
        assert app.works(target.person("carol").tokens_for(app)["access_token"])
    # The deleted account had the ID 2.
    assert execute(target, sa.select(User.id).filter_by(username="carol")) == [(3,)]


def test_the_file_is_private_and_has_every_table_and_the_config(source):
    assert source.file.stat().st_mode & 0o777 == 0o600
    assert list(source.folder.glob(".*")) == []
    with ZipFile(source.file) as file:
        assert file.read("config.toml") == b"rate_limit_scale = 100"
        assert set(json.loads(file.read(archive.MANIFEST))["tables"]) == set(Base.metadata.tables)


@pytest.mark.slow
def test_a_backup_under_load_is_one_moment(instance, tmp_path, monkeypatch):
    instance.configure("rate_limit_scale = 100")
    read, stop, acknowledged = tables.read, threading.Event(), []

    def keep_writing(person):
        while not stop.is_set():
            acknowledged.append(person.tokens_for(app)["access_token"])

    def read_after_a_write(connection, table):
        # So every table is read later than a write that the one before it did not see.
        late.append(alice.tokens_for(app)["access_token"])
        return read(connection, table)

    with instance.start(), ThreadPoolExecutor() as pool:
        alice, late = instance.person("alice"), []
        app = alice.register()
        acknowledged.append(alice.tokens_for(app)["access_token"])
        writers = [pool.submit(keep_writing, instance.person(name)) for name in ("bob", "carol")]
        monkeypatch.setattr(tables, "read", read_after_a_write)
        early = list(acknowledged)
        try:
            succeed(instance, "backup", tmp_path / "busy")
        finally:
            stop.set()
        for writer in writers:
            writer.result()

    copy = Instance(tmp_path / "copy")
    copy.port, copy.url = instance.port, instance.url
    succeed(copy, "restore", tmp_path / "busy")
    with copy.start(workers=1):
        assert all(map(app.works, early))
        assert not any(map(app.works, late))


def test_awkward_values_survive_the_way_to_the_other_database(source, target, tmp_path):
    values = [None, True, 0, 2**62, 1.5, "null", "12", "\x00 张\u2028😀", {"a": [None]}, []]
    moment = datetime(2001, 2, 3, 4, 5, 6, tzinfo=UTC)
    succeed(target, "restore", source.file)
    execute(
        target,
        *(sa.insert(SiteSetting).values(name=f"v{n}", value=each) for n, each in enumerate(values)),
        sa.insert(Image).values(id="all", data=bytes(range(256))),
        sa.insert(Image).values(id="none", data=b""),
        sa.update(User).values(display_name='"\\\r\n\t😀', created_at=moment, email=""),
    )
    succeed(target, "backup", tmp_path / "awkward")

    kind = KINDS[0] if "PAIFANG_DATABASE_URL" in target.env else KINDS[-1]
    with new_instance(tmp_path / "other", kind) as other:
        succeed(other, "restore", tmp_path / "awkward")

        assert contents(other) == contents(target)
        assert execute(other, sa.select(User.id).where(User.created_at == moment)) == [(1,)]
        create_user(other)
        assert execute(other, sa.select(User.id).filter_by(username="bob")) == [(3,)]


def test_every_column_has_a_type_that_a_backup_can_hold():
    known = (sa.String, sa.Integer, sa.Boolean, sa.Float, sa.JSON, sa.LargeBinary, sa.DateTime)
    for table in Base.metadata.tables.values():
        for column in table.columns:
            kind = getattr(column.type, "impl_instance", column.type)
            assert isinstance(kind, (*known, sa.Date)), column


@pytest.mark.slow
def test_memory_does_not_grow_with_the_data(source, target, tmp_path):
    succeed(target, "restore", source.file)
    with stores.engine(settings_of(target)).begin() as connection:
        rows = [{"id": str(number), "data": bytes(20_000)} for number in range(1500)]
        connection.execute(sa.insert(Image), rows)

    tracemalloc.start()
    try:
        succeed(target, "backup", tmp_path / "large")
        succeed(target, "restore", tmp_path / "large", "--force")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

    assert peak < 15_000_000  # Half of the pictures.
    assert execute(target, sa.select(sa.func.count(Image.id))) == [(1501,)]


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Call it to give the code one more migration."""

    def release(*body):
        folder = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
        head = f"revision, down_revision = 'next', '{schema.revisions()[0]}'"
        lines = ["import sqlalchemy as sa", "from alembic import op", head, "def upgrade():"]
        script = "\n".join([*lines, *(f"    {line}" for line in body)])
        (folder / "versions" / "next.py").write_text(script)
        monkeypatch.setattr(schema, "MIGRATIONS", folder)

    return release


def test_an_older_backup_is_migrated_with_its_data(source, target, tmp_path, next_release):
    next_release(
        "op.alter_column('users', 'display_name', new_column_name='shown')",
        "op.execute('UPDATE users SET shown = upper(username)')",
    )
    # Later code saves an older database as it is.
    succeed(source.instance, "backup", tmp_path / "old")
    assert execute(source.instance, "SELECT * FROM alembic_version") != [("next",)]

    succeed(target, "restore", tmp_path / "old")

    assert execute(target, "SELECT shown FROM users") == [("ALICE",)]
    assert execute(target, "SELECT * FROM alembic_version") == [("next",)]


def test_json_null_stays_apart_from_sql_null(source, target, tmp_path, next_release):
    next_release(
        "op.create_table('notes', sa.Column('id', sa.Integer, primary_key=True),"
        " sa.Column('body', sa.JSON), sa.Column('day', sa.Date),"
        " sa.Column('next', sa.Integer, sa.ForeignKey('notes.id', name='fk_next')))"
    )
    succeed(target, "restore", source.file)
    execute(target, "INSERT INTO notes VALUES (1, NULL, NULL, 2), (2, 'null', '2024-02-29', 1)")
    succeed(target, "backup", tmp_path / "nulls")

    succeed(target, "restore", tmp_path / "nulls", "--force")

    query = sa.text("SELECT CAST(body AS TEXT) AS body, day, next FROM notes ORDER BY id")
    rows = execute(target, query.columns(day=sa.Date))
    assert rows == [(None, None, 2), ("null", date(2024, 2, 29), 1)]


def test_a_newer_backup_is_refused(source, tmp_path):
    newer = edited(
        *(source.file, tmp_path / "newer", archive.MANIFEST),
        lambda manifest: json.dumps(json.loads(manifest) | {"revision": "9999"}),
    )
    target = Instance(tmp_path / "target")

    assert "from a newer Paifang (schema 9999)" in refuse(target, "restore", newer)
    assert not target.folder.exists()


def test_damage_is_found_before_anything_is_touched(source, tmp_path):
    whole, chance = source.file.read_bytes(), random.Random(7)
    target, bad = Instance(tmp_path / "target"), tmp_path / "bad"
    with ZipFile(source.file) as file:
        large = [each for each in file.infolist() if each.compress_size > 150]
    cases = [b"", b"SQLite format 3", *(whole[:end] for end in (100, len(whole) // 2, -1))]
    for member in large:
        flipped = bytearray(whole)
        flipped[member.header_offset + chance.randrange(100, 150)] ^= 0x10
        cases.append(flipped)
    for member, change in [
        ("tables/tokens.jsonl", lambda rows: rows.partition(b"\n")[2]),
        ("tables/users.jsonl", lambda _: None),
        ("secret_key", lambda _: None),
        (archive.MANIFEST, lambda _: b"[]"),
    ]:
        cases.append(edited(source.file, bad, member, change).read_bytes())

    for content in cases:
        bad.write_bytes(content)
        assert "cut short, damaged or not a Paifang backup" in refuse(target, "restore", bad)
    assert not target.folder.exists()


def test_a_restore_that_fails_midway_changes_nothing(source, target, tmp_path, next_release):
    create_user(target)
    before = contents(target)
    orphans = edited(
        *(source.file, tmp_path / "orphans", "tables/users.jsonl"),
        lambda rows: rows.replace(b"[1,", b"[9,"),
    )

    refuse(target, "restore", orphans, "--force")
    assert contents(target) == before

    next_release("op.execute('SELECT * FROM no_such_table')")
    assert "no_such_table" in refuse(target, "restore", source.file, "--force")
    assert contents(target) == before
    assert [path.name for path in target.folder.glob("*secret_key*")] == ["secret_key"]


@pytest.mark.slow
def test_data_is_replaced_only_when_asked(source, target):
    create_user(target)
    execute(target, "CREATE TABLE theirs (id INTEGER)", "INSERT INTO theirs VALUES (7)")
    before = contents(target)

    def answer(text):
        keyboard, terminal = pty.openpty()
        with os.fdopen(keyboard, "wb", buffering=0) as keys, os.fdopen(terminal, "rb") as stdin:
            keys.write(text)
            command, env = [*PAIFANG, "restore", source.file], os.environ | target.env
            return subprocess.run(command, env=env, stdin=stdin, capture_output=True, timeout=120)

    assert "holds data" in refuse(target, "restore", source.file)
    assert answer(b"\n").returncode == 1
    assert contents(target) == before

    assert b"Replace it with the backup of" in answer(b"y\n").stdout
    assert contents(target) == contents(source.instance)
    assert execute(target, "SELECT id FROM theirs") == [(7,)]
    [kept] = target.folder.glob("secret_key.before-*")
    assert kept.read_text() == before[1]


def test_a_started_instance_is_empty_but_must_be_stopped(source, target):
    with target.start(workers=1):
        target.browser().get("/readyz")
        assert "stop" in refuse(target, "restore", source.file).lower()

    succeed(target, "restore", source.file)

    assert contents(target) == contents(source.instance)


def test_another_programs_tables_are_never_dropped(source, target):
    target.folder.mkdir()
    (target.folder / "paifang.db").touch()
    execute(target, "CREATE TABLE users (id INTEGER)", "INSERT INTO users VALUES (7)")
    assert "Paifang did not make" in refuse(target, "restore", source.file, "--force")

    execute(target, "CREATE TABLE alembic_version AS SELECT 'abc123' AS version_num")
    assert "another program" in refuse(target, "restore", source.file, "--force")

    assert execute(target, "SELECT id FROM users") == [(7,)]


def test_a_secret_key_setting_must_be_the_backups(source, tmp_path):
    target = Instance(tmp_path / "target", secret_key=SECRET)
    assert "secret_key setting differs" in refuse(target, "restore", source.file)
    assert not target.folder.exists()

    target.env["PAIFANG_SECRET_KEY"] = contents(source.instance)[1]
    succeed(target, "restore", source.file)
    assert not (target.folder / "secret_key").exists()

    succeed(target, "backup", tmp_path / "again")
    target.env["PAIFANG_SECRET_KEY"] = SECRET
    assert "secret key is not the one" in refuse(target, "backup", tmp_path / "useless")


def test_stale_redis_records_are_deleted_or_else_mentioned(source, tmp_path):
    away = Instance(tmp_path / "away", redis_url=f"unix://{tmp_path}/no.sock")
    assert "Delete its paifang:* keys" in succeed(away, "restore", source.file)

    with ExitStack() as stack:
        if REDIS_URL:
            url = stack.enter_context(empty_stores(1))["redis_url"]
        else:
            (tmp_path / "run").mkdir()
            lease = Lease(tmp_path)
            url = lease.url
            stack.callback(lease.release)
        target = Instance(tmp_path / "target", redis_url=url)
        redis = stack.enter_context(redis_store.connect(settings_of(target).redis_url))
        redis.mset({"paifang:pfc:code": 1, "forum:session": 1})

        assert "paifang:*" not in succeed(target, "restore", source.file)
        assert redis.keys() == [b"forum:session"]


def test_a_backup_replaces_only_a_backup_and_only_when_asked(source, tmp_path):
    instance, file = source.instance, tmp_path / "nightly"
    shutil.copy(source.file, file)
    (tmp_path / "link").symlink_to(instance.folder / "secret_key")
    before = contents(instance)

    assert "--force" in refuse(instance, "backup", file)
    for precious in (instance.folder / "config.toml", tmp_path / "link"):
        assert "not a Paifang backup" in refuse(instance, "backup", precious, "--force")
    assert "no folder" in refuse(instance, "backup", tmp_path / "missing" / "file")
    assert (file.read_bytes(), contents(instance)) == (source.file.read_bytes(), before)

    succeed(instance, "backup", file, "--force")
    assert file.read_bytes() != source.file.read_bytes()


def test_a_failed_backup_leaves_the_last_one(source, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    file = shutil.copy(source.file, tmp_path / "nightly")
    monkeypatch.setattr(os, "fsync", full)

    assert "No space left" in refuse(source.instance, "backup", file, "--force")
    assert list(tmp_path.iterdir()) == [file]
    assert file.read_bytes() == source.file.read_bytes()


def test_a_backup_that_is_terminated_leaves_nothing(source, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))

    assert run(source.instance, "backup", tmp_path / "nightly").exit_code == 143
    assert list(tmp_path.iterdir()) == []


def test_a_restore_says_when_the_config_file_must_come_back_too(source, target):
    assert f"unzip -p {source.file} config.toml" in succeed(target, "restore", source.file)

    target.configure("")

    assert "config.toml" not in succeed(target, "restore", source.file, "--force")


def test_a_damaged_database_is_kept_until_it_is_moved_aside(source, tmp_path):
    instance, database = Instance(tmp_path), tmp_path / "paifang.db"
    database.write_text("This is not a database. " * 20)

    assert "Move the file aside" in refuse(instance, "restore", source.file, "--force")

    database.rename(tmp_path / "damaged.db")
    succeed(instance, "restore", source.file)


def test_there_is_no_backup_of_nothing(target, tmp_path):
    assert "There is no Paifang database" in refuse(target, "backup", tmp_path / "empty")
    assert list(tmp_path.iterdir()) == []
