"""A PostgreSQL connection that gives up on a server which has stopped answering or writing.

`statement_timeout` needs a working server, and TCP sees nothing wrong with a frozen one.
"""

from typing import Any

import psycopg
from flask import has_request_context

ANSWER_SECONDS = 5


class Connection(psycopg.Connection[Any]):
    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        # Migrations, commands and jobs may take as long as they need.
        if timeout is not None or not has_request_context():
            return super().wait(gen, interval, timeout)
        try:
            return super().wait(gen, interval, ANSWER_SECONDS)
        except psycopg.errors._WaitTimeout:
            self.pgconn.finish()
            raise psycopg.OperationalError(f"no answer in {ANSWER_SECONDS} seconds") from None
        except psycopg.errors.ReadOnlySqlTransaction:
            # A failover is under way, and a new connection may reach the new primary.
            self.pgconn.finish()
            raise psycopg.OperationalError("the database is read-only") from None


def connect(_dialect: object, _record: object, args: Any, options: Any) -> Connection:
    # Outside a request, TCP finds a server that has vanished. The URL may say otherwise.
    defaults = {"connect_timeout": 3, "keepalives_idle": 30, "keepalives_interval": 5}
    return Connection.connect(*args, **defaults | options)
