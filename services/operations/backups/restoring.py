"""Loading a backup in place of what the database holds, in one transaction."""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from redis import RedisError
from sqlalchemy import Connection, exists, inspect, select, text
from sqlalchemy.exc import DBAPIError, StatementError

from core import clock, crypto
from core.settings import Settings, StartupError
from core.storage import instance, redis_store, schema
from models import SigningKey, SiteSetting
from services.operations import stores
from services.operations.backups import archive, tables
from services.operations.backups.archive import Backup, BackupError

# Starting fills these. Nobody can change them without an account, which is a row elsewhere.
FILLED_AT_START = (SigningKey.__tablename__, SiteSetting.__tablename__)
# The embedded Valkey takes a moment to follow a server that has stopped.
STOPPING_SECONDS = 2


def restore(settings: Settings, backup: Backup, confirm: Callable[[str], None]) -> None:
    """`confirm` is told what is at stake, if anything is, and raises to leave it alone."""
    _check_secret_setting(settings, backup)
    _check_user(settings.instance)
    with instance.preparing(settings.instance), _no_server(settings.instance):
        if (file := stores.sqlite_file(settings)) and not file.exists():
            os.close(instance.open_private(file))
        # The secret is written before the commit, and renamed into place after it.
        with ExitStack() as after_commit, schema.changing(stores.engine(settings)) as connection:
            present = _own_tables(settings, connection)
            if stakes := _stakes(settings, connection, present):
                confirm(stakes)
            _replace_tables(connection, present, backup)
            if not stores.secret_fits(connection, backup.secret):
                raise BackupError(
                    "The backup's secret_key does not open its signing keys. Nothing was changed."
                )
            if stores.existing_secret(settings) != backup.secret:
                _stage_secret(after_commit, settings.instance / "secret_key", backup.secret)


def forget_redis_records(settings: Settings) -> bool:
    """Codes and requests name rows by ID, which may now be other rows. False if any are left."""
    if not settings.redis_url:
        return True  # The embedded Valkey stopped with the server, and kept nothing.
    try:
        with redis_store.connect(settings.redis_url) as redis:
            for key in redis.scan_iter("paifang:*", count=1000):
                redis.delete(key)
    except RedisError:
        return False
    return True


def _check_secret_setting(settings: Settings, backup: Backup) -> None:
    configured = settings.secret_key
    if configured and not crypto.equal(configured.get_secret_value(), backup.secret):
        raise BackupError(
            "The secret_key setting differs from the backup's secret, which its data needs. Remove"
            " the setting (or PAIFANG_SECRET_KEY), or set it to the output of"
            " `unzip -p FILE secret_key`. Nothing was changed."
        )


def _check_user(folder: Path) -> None:
    if os.geteuid() == 0 and folder.exists() and folder.stat().st_uid != 0:
        raise BackupError(
            f"Run this as the user who owns {folder}. The server could not read what root writes."
        )


@contextmanager
def _no_server(folder: Path) -> Iterator[None]:
    """Each process that uses this folder's embedded Valkey holds a shared lock."""
    with os.fdopen(instance.open_private(folder / "run" / "lease.lock")) as lease:
        deadline = time.monotonic() + STOPPING_SECONDS
        while True:
            try:
                fcntl.flock(lease, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise BackupError(
                        f"Paifang is running in {folder}. Stop it, then restore."
                    ) from None
                time.sleep(0.05)
        yield


def _own_tables(settings: Settings, connection: Connection) -> list[str]:
    try:
        revision = schema.revision_of(connection)
    except StartupError:
        raise BackupError(
            f"The database {stores.describe(settings)} belongs to a newer Paifang or to another"
            " program. Move it aside, or point database_url at an empty one."
        ) from None
    own = tables.names_at(revision) if revision else []
    others = set(inspect(connection).get_table_names()) - set(own)
    if clashing := others.intersection(tables.names_at("head")):
        raise BackupError(
            f"The database {stores.describe(settings)} has a table {min(clashing)} that Paifang"
            " did not make. Point database_url at an empty one."
        )
    return own


def _stakes(settings: Settings, connection: Connection, present: list[str]) -> str:
    database = f"The database {stores.describe(settings)}"
    stakes = []
    if any(
        connection.scalar(select(exists().select_from(table)))
        for table in tables.reflect(connection, present)
        if table.name not in FILLED_AT_START
    ):
        stakes.append(f"{database} holds data, all of which would be lost.")
    # A pooler keeps connections open when no node is running.
    if connection.dialect.name != "sqlite" and not stores.is_pooled(connection):
        others = text(
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
            " AND usename = current_user AND pid <> pg_backend_pid()"
        )
        if connection.scalar(others):
            stakes.append(f"{database} has other connections open: stop every node first.")
    return " ".join(stakes)


def _replace_tables(connection: Connection, present: list[str], backup: Backup) -> None:
    saved = backup.manifest.tables
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{stores.WAIT_SECONDS}s'")
    tables.drop(connection, present)
    schema.migrate(connection, backup.manifest.revision)
    made = tables.reflect(connection, tables.names_at(backup.manifest.revision))
    layout = {table.name: set(table.columns.keys()) for table in made}
    if layout != {name: set(table.columns) for name, table in saved.items()}:
        raise BackupError(
            f"The backup's tables are not those of schema {backup.manifest.revision}. Restore it"
            " with the Paifang that made it. Nothing was changed."
        )
    with tables.references_checked_afterwards(connection, made):
        for table in made:
            try:
                tables.load(
                    connection, table, saved[table.name].columns, backup.batches(table.name)
                )
            except (StatementError, *archive.DAMAGE) as error:
                cause = (
                    stores.reason(error) if isinstance(error, DBAPIError) else "a value is damaged"
                )
                # PostgreSQL may quote a whole value.
                raise BackupError(
                    f"Cannot load {table.name}: {cause:.200}. Nothing was changed."
                ) from None
            tables.continue_after(connection, table, saved[table.name].last_id)
    schema.migrate(connection)


def _stage_secret(after_commit: ExitStack, path: Path, secret: str) -> None:
    if path.exists():
        # Another database, such as the one that this folder used before, may still need it.
        kept = path.with_name(f"{path.name}.before-{clock.now():%Y%m%dT%H%M%S}")
        with archive.private_draft(kept) as file:
            file.write(path.read_bytes())
    draft = after_commit.enter_context(archive.private_draft(path))
    draft.write(secret.encode())
    draft.flush()
