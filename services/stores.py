"""The database and the secret, reached without starting the app, which would change them."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cryptography.fernet import InvalidToken
from flask import Flask
from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from sqlalchemy import Connection, Engine, NullPool, create_engine, make_url, select
from sqlalchemy.exc import DBAPIError

from core import crypto
from core.runtime import REDIS_TIMEOUT_SECONDS
from core.settings import Settings
from models import SigningKey

WAIT_SECONDS = 10
IF_DAMAGED = "Move the file aside, with its -wal and -shm files, and restore a backup."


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
    arguments = {"connect_timeout": 3, "client_encoding": "utf8"}
    return create_engine(settings.database_url, connect_args=arguments, **options)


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


def is_damage(error: DBAPIError) -> bool:
    return getattr(error.orig, "sqlite_errorname", "").startswith(
        ("SQLITE_CORRUPT", "SQLITE_NOTADB")
    )


def outside_redis(settings: Settings) -> Redis:
    return Redis.from_url(
        settings.redis_url,
        socket_timeout=REDIS_TIMEOUT_SECONDS,
        socket_connect_timeout=REDIS_TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 0),
    )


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
