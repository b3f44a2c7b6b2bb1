"""Connections to the forum's database."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.exc import DBAPIError

CONNECT_SECONDS = 3
QUERY_SECONDS = 5
TRIAL_SECONDS = 15

# MySQL's error numbers.
ACCESS_DENIED = (1045, 1130, 1698)
DATABASE_DENIED, NO_DATABASE = 1044, 1049
TABLE_DENIED, COLUMN_DENIED, NO_TABLE, NO_COLUMN = 1142, 1143, 1146, 1054
DENIED = (TABLE_DENIED, COLUMN_DENIED)
UNREADABLE = (*DENIED, NO_TABLE, NO_COLUMN)
_TEXT_DOES_NOT_FIT = (1267, 1270, 1271, 3854, 3988)

_engines: dict[int, tuple[str, Engine]] = {}
_lock = threading.Lock()


class ForumError(Exception):
    """The forum's database failed. `detail` may quote data, so it is not for the log."""

    # Whether asking again at once might keep a worker waiting.
    needs_rest = True

    def __init__(self, cause: BaseException) -> None:
        number = cause.args[0] if cause.args else None
        self.number = number if isinstance(number, int) else None
        self.detail = str(cause.args[-1] if self.number else cause).strip().partition("\n")[0]
        self.text_does_not_fit = self.number in _TEXT_DOES_NOT_FIT or isinstance(
            cause, UnicodeEncodeError
        )
        super().__init__(f"{type(cause).__name__} {self.number or ''}".strip())


@contextmanager
def connect(url: str) -> Iterator[Connection]:
    with _opened(lambda: _pooled_engine(url)) as connection:
        yield connection


@contextmanager
def connect_once(url: str) -> Iterator[Connection]:
    """For a database on trial. Nothing stays open, and its queries share one limit of time."""
    deadline = time.monotonic() + TRIAL_SECONDS

    def check_time(*_statement: object) -> None:
        if time.monotonic() > deadline:
            raise ForumError(TimeoutError("timed out"))

    with _opened(lambda: _new_engine(url, is_pooled=False)) as connection:
        event.listen(connection, "before_execute", check_time)
        yield connection


@contextmanager
def reporting() -> Iterator[None]:
    try:
        yield
    except DBAPIError as error:
        raise ForumError(error.orig or error) from None
    except UnicodeError as error:
        raise ForumError(error) from None


@contextmanager
def _opened(engine: Callable[[], Engine]) -> Iterator[Connection]:
    try:
        with reporting():
            connection = engine().connect()
    except ForumError:
        raise
    except Exception as error:
        # An option in the URL that the driver cannot use, or a greeting that is not a database's.
        raise ForumError(error) from None
    with reporting(), connection:
        yield connection


def _pooled_engine(url: str) -> Engine:
    """A process keeps one, for the forum that it was last asked about."""
    # No connection may be shared across a fork, or closed from the other side of one.
    process = os.getpid()
    with _lock:
        known_url, engine = _engines.get(process, ("", None))
        if engine is None or known_url != url:
            if engine:
                engine.dispose()
            engine = _new_engine(url, is_pooled=True)
            _engines[process] = url, engine
        return engine


def _new_engine(address: str, *, is_pooled: bool) -> Engine:
    url = make_url(address)
    pool: dict[str, Any] = {"poolclass": NullPool}
    options: dict[str, Any]
    if url.get_backend_name() == "mysql":
        # The server converts from the tables' charset. Escaping in GBK would not be safe.
        options = {"charset": "utf8mb4", "connect_timeout": CONNECT_SECONDS}
        options |= {"read_timeout": QUERY_SECONDS, "write_timeout": QUERY_SECONDS}
        if is_pooled:
            # PyMySQL loads the system's certificates for each new connection, which is slow.
            pool = {"pool_size": 2, "max_overflow": -1, "pool_pre_ping": True, "pool_recycle": 240}
    elif url.get_backend_name() == "postgresql":
        limits = f"-c statement_timeout={QUERY_SECONDS}s -c default_transaction_read_only=on"
        options = {"connect_timeout": CONNECT_SECONDS, "tcp_user_timeout": QUERY_SECONDS * 1000}
        options["options"] = f"{url.query.get('options', '')} {limits}"
    else:
        path = f"file:{quote(str(url.database))}"
        url = url.set(database=path, query={"mode": "ro", "uri": "true"})
        options = {"timeout": QUERY_SECONDS}
    # An open transaction would hide new bans, and hold up the forum's own upgrades.
    engine = create_engine(
        url, isolation_level="AUTOCOMMIT", hide_parameters=True, connect_args=options, **pool
    )
    if engine.name == "mysql":
        event.listen(engine, "connect", _forbid_writing)
    return engine


def _forbid_writing(connection: Any, _record: object) -> None:
    """Whatever the user's rights are. MySQL 5.5 and some proxies do not know the statement."""
    with suppress(connection.DatabaseError), connection.cursor() as cursor:
        cursor.execute("SET SESSION TRANSACTION READ ONLY")
