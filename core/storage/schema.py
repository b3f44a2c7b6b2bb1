"""Brings a database up to the newest migration.

Alembic would add 9 MB to every worker. So it is imported only when there is work for it, and then
in a child process if there can be one.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, Engine, inspect, text

from core.settings import StartupError

if TYPE_CHECKING:
    from alembic.config import Config

MIGRATIONS = Path(__file__).parents[2] / "migrations"
MIGRATION_LOCK = 0x7061_6966  # Any number that every node agrees on.


def ensure_current(engine: Engine) -> None:
    with changing(engine) as connection:
        if _stored_revision(connection) == newest_by_name():
            return
    # After a failure there, it is tried again here, for the error.
    if not _upgraded_in_child(engine):
        upgrade(engine)


def upgrade(engine: Engine, revision: str = "head") -> None:
    """Migrate in one transaction. Nodes that start together take turns."""
    with changing(engine) as connection:
        migrate(connection, revision)


def _upgraded_in_child(engine: Engine) -> bool:
    if threading.active_count() > 1:
        return False  # A fork would inherit the other threads' locks.
    engine.dispose()
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        upgrade(engine)
        os._exit(0)
    finally:
        os._exit(1)


def newest_by_name() -> str:
    """A migration's file name starts with its number."""
    return max(path.name for path in MIGRATIONS.glob("versions/[0-9]*.py")).partition("_")[0]


@contextmanager
def changing(engine: Engine) -> Iterator[Connection]:
    """One transaction in which the schema may change, with other nodes held off."""
    with engine.connect() as connection:
        try:
            _lock(connection)
            yield connection
            connection.commit()
        finally:
            # On SQLite its foreign keys are off, so it must not go back to the pool.
            connection.invalidate()


def migrate(connection: Connection, revision: str = "head") -> None:
    from alembic import command

    revision_of(connection)
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def revisions() -> list[str]:
    """Every schema that this code knows, the newest first."""
    from alembic.script import ScriptDirectory

    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()]


def _config() -> "Config":
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def _lock(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        # SQLite alters a table by copying and dropping it, which would cascade to its children.
        connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        # A host's limit for queries is too short for a migration, or for the wait for one.
        connection.exec_driver_sql("SET LOCAL statement_timeout = 0")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})")


def revision_of(connection: Connection) -> str | None:
    """The database's schema, or None if it has none yet. One newer than this code is refused."""
    current = _stored_revision(connection)
    if current is not None and current not in revisions():
        raise StartupError(
            f"The database is at schema {current}, newer than this Paifang knows. Upgrade Paifang."
        )
    return current


def _stored_revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]
