"""Connections to PostgreSQL, direct or through a pooler.

They give up on a server which has stopped answering or writing. `statement_timeout` needs a
working server, and TCP sees nothing wrong with a frozen one.
"""

from typing import Any

import psycopg
from flask import has_request_context
from psycopg.conninfo import make_conninfo
from psycopg.pq import TransactionStatus
from sqlalchemy import Engine, event

ANSWER_SECONDS = 5
# Outside a request, TCP finds a server that has vanished. The URL may say otherwise.
DEFAULTS = {"connect_timeout": 3, "keepalives_idle": 30, "keepalives_interval": 5}


class Refusal(psycopg.OperationalError):
    """The statement is sound, but this server or role will not run it: an outage, not a bug."""

    def __init__(self, cause: psycopg.Error) -> None:
        super().__init__(str(cause))
        self.sqlstate = cause.sqlstate


class Connection(psycopg.Connection[Any]):
    is_pooled = False

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        # Migrations, commands and jobs may take as long as they need.
        is_limited = timeout is None and has_request_context()
        try:
            return super().wait(gen, interval, ANSWER_SECONDS if is_limited else timeout)
        except psycopg.errors.InsufficientPrivilege as error:
            raise Refusal(error) from None
        except psycopg.errors.ReadOnlySqlTransaction as error:
            # A failover is under way, and a new connection may reach the new primary.
            self.pgconn.finish()
            raise Refusal(error) from None
        except psycopg.OperationalError:
            if not is_limited or self.info.transaction_status != TransactionStatus.ACTIVE:
                raise
            self.pgconn.finish()
            raise psycopg.OperationalError(f"no answer in {ANSWER_SECONDS} seconds") from None


def attach(engine: Engine) -> None:
    event.listen(engine, "do_connect", _connect)


def _connect(_dialect: object, _record: object, _args: object, given: dict[str, Any]) -> Connection:
    options = DEFAULTS | given | {"client_encoding": "utf8"}
    context = options.pop("context", None)
    threshold = _threshold(str(options.pop("prepare_threshold", 5)))
    # Hosts add it to their URLs for Prisma. Here a pooler is found by asking.
    options.pop("pgbouncer", None)
    # Only libpq's options pass. The driver's own, such as `autocommit`, would undo our locking.
    connection = Connection.connect(make_conninfo(**options), context=context, autocommit=True)
    try:
        # A pooler greets its clients with a process ID of its own making.
        [(process,)] = connection.execute("SELECT pg_backend_pid()")
    except BaseException:
        connection.close()
        raise
    connection.is_pooled = process != connection.info.backend_pid
    # A prepared statement stays in one server process, and a pooler hands out any of them.
    connection.prepare_threshold = None if connection.is_pooled else threshold
    connection.autocommit = False
    # Whatever the server's default: who has waited for a lock must see what its holder did.
    connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    return connection


def _threshold(text: str) -> int | None:
    if text.lower() in ("none", "null"):
        return None
    if not text.isdecimal():
        raise psycopg.ProgrammingError('invalid connection option "prepare_threshold"')
    return int(text)
