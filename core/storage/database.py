"""The SQL connection, set up so that SQLite and PostgreSQL behave alike."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, cast

import sqlalchemy as sa
from flask import Flask
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError, IntegrityError
from sqlalchemy.orm import InstrumentedAttribute

from core.settings import Settings, StartupError
from core.storage.instance import open_private

# For SQLite's write lock, or for a connection from the pool.
WAIT_SECONDS = 5
OLDEST_SQLITE = (3, 31)

db = SQLAlchemy(session_options={"expire_on_commit": False})


def url_of(settings: Settings) -> sa.URL:
    url = sa.make_url(settings.database_url)
    # SQLite's options are set here, since the locking depends on them.
    return url.set(query={}) if url.get_backend_name() == "sqlite" else url


def init_app(app: Flask, settings: Settings) -> None:
    url = url_of(settings)
    is_sqlite = url.get_backend_name() == "sqlite"
    # Parameters would put hashes and people's details into error logs.
    options: dict[str, Any] = {"hide_parameters": True, "pool_timeout": WAIT_SECONDS}
    if is_sqlite:
        require_usable_sqlite()
        _create_private(Path(str(url.database)))
        # The driver begins a transaction at the first write. Reads before it see what is
        # committed, as on PostgreSQL, and writers queue instead of failing.
        options["connect_args"] = {"isolation_level": "IMMEDIATE", "timeout": WAIT_SECONDS}
    else:
        options["pool_pre_ping"] = True
    app.config.update(SQLALCHEMY_DATABASE_URI=url, SQLALCHEMY_ENGINE_OPTIONS=options)
    db.init_app(app)
    with app.app_context():
        if is_sqlite:
            sa.event.listen(db.engine, "connect", _configure_sqlite)
        else:
            from core.storage import postgres

            postgres.attach(db.engine)
            app.teardown_request(_end_transaction)


def require_usable_sqlite() -> None:
    with closing(sqlite3.connect(":memory:")) as trial, suppress(sqlite3.OperationalError):
        # Before 3.38, a build could leave the JSON functions out.
        trial.execute("SELECT json_array()")
        if sqlite3.sqlite_version_info >= OLDEST_SQLITE:
            return
    raise StartupError(
        f"This Python has SQLite {sqlite3.sqlite_version}, and Paifang needs"
        f" {OLDEST_SQLITE[0]}.{OLDEST_SQLITE[1]} or newer, with its JSON functions. Use a Python"
        " that has it, such as one from `uv python install`, or set database_url to PostgreSQL."
    )


def insert_if_new(model: type[Any], **values: object) -> bool:
    """Insert a row unless a unique constraint forbids it. Safe when callers race."""
    dialect = sqlite if db.engine.name == "sqlite" else postgresql
    statement = dialect.insert(model).values(**values).on_conflict_do_nothing()
    return rows_changed(statement.execution_options(preserve_rowcount=True)) == 1


def commit_if_new() -> bool:
    """Commit, unless a constraint shows that another caller was first. Then roll back."""
    try:
        db.session.commit()
    except IntegrityError:
        db.session.rollback()
        return False
    return True


def lock_rows(column: InstrumentedAttribute[Any], *conditions: sa.ColumnElement[bool]) -> None:
    """Hold rows until the commit, by writing a column back: SQLite has no FOR UPDATE."""
    unchanged = sa.update(column.class_).where(*conditions).values({column: column})
    db.session.execute(unchanged.execution_options(synchronize_session=False))


def any_row(*conditions: sa.ColumnElement[bool]) -> bool:
    return bool(db.session.scalar(sa.select(sa.exists().where(*conditions))))


def rows_changed(statement: sa.Executable) -> int:
    return cast(sa.CursorResult[Any], db.session.execute(statement)).rowcount


def release_connection() -> bool:
    """Give the connection back before a long wait, unless that would commit a change."""
    session = db.session()
    if session.new or session.dirty or session.deleted:
        return False
    if session.in_transaction():
        if db.engine.name == "sqlite":
            has_written = cast(Any, session.connection().connection).in_transaction
        else:
            has_written = session.scalar(sa.text("SELECT txid_current_if_assigned()"))
        if has_written:
            return False
        # A rollback would forget the rows that were read.
        session.commit()
    return True


def _end_transaction(_error: BaseException | None) -> None:
    # While the request's time limit still holds. The reply is made, and a fault must not undo it.
    with suppress(DBAPIError):
        db.session.close()


def _create_private(path: Path) -> None:
    # SQLite gives its journal files the mode of this one. An existing file is left alone:
    # closing it here would drop the locks that this process holds on it.
    try:
        if not path.exists():
            os.close(open_private(path))
    except OSError as error:
        raise StartupError(
            f"Cannot create {path}: {error.strerror}. Create its folder for this user, or correct"
            " database_url."
        ) from None


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = NORMAL")
    connection.execute("PRAGMA foreign_keys = ON")
