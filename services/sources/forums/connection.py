"""Connections to the forum's database."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import DBAPIError

CONNECT_SECONDS = 3
QUERY_SECONDS = 5

# MySQL's error numbers.
ACCESS_DENIED = (1045, 1130, 1698)
DATABASE_DENIED, NO_DATABASE = 1044, 1049
TABLE_DENIED, COLUMN_DENIED, NO_TABLE, NO_COLUMN = 1142, 1143, 1146, 1054
DENIED = (TABLE_DENIED, COLUMN_DENIED)
UNREADABLE = (*DENIED, NO_TABLE, NO_COLUMN)
_TEXT_DOES_NOT_FIT = (1267, 1270, 1271, 3854, 3988)


class ForumError(Exception):
    """The forum's database failed. `detail` may quote data, so it is not for the log."""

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
    with reporting():
        try:
            connection = _engine(url, os.getpid()).connect()
        except (TypeError, ValueError, OSError) as error:
            # An option in the URL that the driver cannot use, such as a missing certificate.
            raise ForumError(error) from None
        with connection:
            yield connection


@contextmanager
def reporting() -> Iterator[None]:
    try:
        yield
    except DBAPIError as error:
        raise ForumError(error.orig or error) from None
    except UnicodeError as error:
        raise ForumError(error) from None


@cache
def _engine(address: str, _process: int) -> Engine:
    """Each process has its own, so that no connection is shared across a fork."""
    url = make_url(address)
    pool: dict[str, Any] = {"poolclass": NullPool}
    options: dict[str, Any]
    if url.get_backend_name() == "mysql":
        # The server converts from the tables' charset. Escaping in GBK would not be safe.
        options = {"charset": "utf8mb4", "connect_timeout": CONNECT_SECONDS}
        options |= {"read_timeout": QUERY_SECONDS, "write_timeout": QUERY_SECONDS}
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
    return create_engine(
        url, isolation_level="AUTOCOMMIT", hide_parameters=True, connect_args=options, **pool
    )
