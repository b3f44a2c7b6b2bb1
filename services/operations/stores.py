"""The database and the secret, reached without starting the app, which would change them."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cryptography.fernet import InvalidToken
from flask import Flask
from sqlalchemy import Connection, Engine, NullPool, create_engine, make_url, select
from sqlalchemy.exc import DBAPIError

from core import crypto
from core.settings import Settings
from models import SigningKey

WAIT_SECONDS = 10
IF_DAMAGED = "Move the file aside, with its -wal and -shm files, and restore a backup."
IF_NO_RIGHTS = (
    "Make the role the owner: ALTER DATABASE name OWNER TO role; GRANT ALL ON SCHEMA public TO"
    " role; and for tables that another role made, ALTER TABLE name OWNER TO role."
)
IF_SHARED = "Give Paifang a database of its own."
IF_NO_SCHEMA = "Create the schema, or correct the role's search_path."
IF_READ_ONLY = "Point database_url at the primary, with default_transaction_read_only off."
# By the start of SQLite's error name or PostgreSQL's state, or by words of the message.
REMEDIES = {
    ("SQLITE_CORRUPT", "SQLITE_NOTADB"): IF_DAMAGED,
    ("SQLITE_FULL", "SQLITE_IOERR", "53100"): "Free some space on its disk.",
    ("SQLITE_READONLY", "SQLITE_CANTOPEN"): (
        "Let this user write to the file, its -wal and -shm files and their folder."
    ),
    ("SQLITE_BUSY",): "Stop the other program that is writing to it.",
    ("25006",): IF_READ_ONLY,
    ("42501",): IF_NO_RIGHTS,
    ("3F000",): IF_NO_SCHEMA,
    ("42P07", "already exists"): IF_SHARED,
    ("invalid connection option",): "Remove that option from database_url.",
    ("unsupported startup parameter",): (
        "The pooler refuses it. Remove it from database_url, and use ALTER ROLE name SET instead."
    ),
    ("statement pooling",): "Set the pooler's pool_mode to transaction.",
}


def sqlite_file(settings: Settings) -> Path | None:
    url = make_url(settings.database_url)
    return Path(str(url.database)) if url.get_backend_name() == "sqlite" else None


def describe(settings: Settings) -> str:
    """Which database this is, with no password."""
    if path := sqlite_file(settings):
        return str(path)
    url = make_url(settings.database_url)
    host = url.host or url.query.get("host") or "this machine"
    return f"{url.database} on {host}" + (f":{url.port}" if url.port else "")


def engine(settings: Settings) -> Engine:
    """It keeps no connection open, and creates no SQLite file."""
    options = {"poolclass": NullPool, "hide_parameters": True}
    if path := sqlite_file(settings):
        uri = f"{path.as_uri()}?mode=rw"
        return create_engine(
            "sqlite://", creator=lambda: sqlite3.connect(uri, WAIT_SECONDS, uri=True), **options
        )
    from core.storage import postgres

    made = create_engine(settings.database_url, **options)
    postgres.attach(made)
    return made


@contextmanager
def snapshot(settings: Settings) -> Iterator[Connection]:
    """A connection that cannot write, and sees one moment however long it reads."""
    with engine(settings).connect() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
            connection.exec_driver_sql("BEGIN")
        else:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield connection


def reason(error: DBAPIError) -> str:
    """The driver's first line. The later ones may quote data."""
    return str(error.orig).partition("\n")[0].rstrip(".")


def remedy(error: DBAPIError) -> str:
    """What an operator can do about it."""
    from_sqlite = getattr(error.orig, "sqlite_errorname", "")
    code = from_sqlite or getattr(error.orig, "sqlstate", None) or ""
    for signs, fix in REMEDIES.items():
        if code.startswith(signs) or any(sign in reason(error) for sign in signs if " " in sign):
            return fix
    return "Check database_url" + ("." if from_sqlite else ", and that PostgreSQL is running.")


def is_pooled(connection: Connection) -> bool:
    """Whether a pooler such as PgBouncer stands between us and PostgreSQL."""
    return getattr(connection.connection.driver_connection, "is_pooled", False)


def existing_secret(settings: Settings) -> str | None:
    if settings.secret_key:
        return settings.secret_key.get_secret_value()
    try:
        return (settings.instance / "secret_key").read_text(errors="replace").strip()
    except FileNotFoundError:
        return None


def secret_fits(connection: Connection, secret: str) -> bool:
    """Whether this is the secret that the database was made with."""
    holder = Flask(__name__)
    holder.secret_key = secret
    with holder.app_context():
        try:
            for sealed in connection.scalars(select(SigningKey.encrypted_private_jwk)).all():
                crypto.decrypt(sealed)
        except InvalidToken:
            return False
    return True
