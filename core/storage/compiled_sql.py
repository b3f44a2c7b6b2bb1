"""Statements that are compiled once and go straight to the driver, for the busiest routes.

Setting up an ORM session costs more than all the rest of a token request. Where a request has one
under way anyway, these statements join its transaction, so the two always see the same data.
"""

import select
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, TypeVar

from flask import Flask
from sqlalchemy import Dialect, Engine, Insert, event, exc
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.sql import ClauseElement
from sqlalchemy.sql.compiler import SQLCompiler

from core.runtime import this_app
from core.storage.database import WAIT_SECONDS, db

Row = tuple[Any, ...]
Connection = Any
T = TypeVar("T")

_AT_ONCE = nullcontext()


class _Turn:
    """A worker's writers queue here. SQLite's own waiting is by sleeping, which wastes time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        if not self._lock.acquire(timeout=WAIT_SECONDS):
            raise exc.TimeoutError("The database is locked")

    def __exit__(self, *_: object) -> None:
        self._lock.release()


class _Store:
    """An app's idle connections. They commit each statement, unless a transaction is begun."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.dialect = engine, engine.dialect
        self.idle: list[Connection] = []
        self.is_sqlite = engine.name == "sqlite"
        self.turn_to_write = _Turn() if self.is_sqlite else _AT_ONCE
        event.listen(engine, "engine_disposed", lambda _engine: self.close_idle())
        if not self.is_sqlite:
            # What ended one of the ORM's connections, such as a failover, holds for these too.
            event.listen(engine, "invalidate", lambda *_: self.close_idle())

    def open(self) -> Connection:
        pooled = self.engine.raw_connection()
        connection: Connection = pooled.driver_connection
        pooled.detach()
        if self.is_sqlite:
            connection.isolation_level = None
            # In KiB. Any other connection's write empties it, so a larger one would only sit there.
            connection.execute("PRAGMA cache_size = -512")
        else:
            connection.autocommit = True
        return connection

    def close_idle(self) -> None:
        with suppress(IndexError):
            while True:
                self.idle.pop().close()

    def start(self, sql: str, values: Any, *, is_repeatable: bool) -> tuple[Connection, Any]:
        """Run a first statement. The caller puts the connection back, or closes it."""
        idle = self._take_idle()
        connection = idle or self.open()
        began = time.monotonic()
        try:
            return connection, connection.execute(sql, values)
        except Exception:
            connection.close()
            # A proxy that has forgotten an idle connection says so only now, but at once.
            if self.is_sqlite or not (idle and is_repeatable) or time.monotonic() - began > 1:
                raise
        self.close_idle()
        return self.start(sql, values, is_repeatable=False)

    def _take_idle(self) -> Connection | None:
        with suppress(IndexError):
            while True:
                connection = self.idle.pop()
                if self.is_sqlite or not _was_hung_up_on(connection):
                    return connection
                connection.close()
        return None

    def fault(self, error: Exception) -> Exception:
        """As the ORM would raise it. A row that has vanished under a write is worth a retry too."""
        driver = self.dialect.loaded_dbapi
        if isinstance(error, driver.OperationalError | driver.InterfaceError):
            if not self.is_sqlite:
                self.close_idle()  # After a failover, they all lead to the old primary.
            return exc.OperationalError(None, None, error)
        if isinstance(error, driver.IntegrityError):
            return exc.OperationalError(None, None, Exception(type(error).__name__))
        return error


class _Transaction(threading.local):
    connection: Connection | None = None


_transaction = _Transaction()


def init_app(app: Flask) -> None:
    with app.app_context():
        app.extensions["compiled_sql"] = _Store(db.engine)


def dialect() -> Dialect:
    return _store().dialect


def insert_for(dialect: Dialect) -> Callable[[Any], sqlite.Insert | postgresql.Insert]:
    """The `insert` that knows ON CONFLICT."""
    return sqlite.insert if dialect.name == "sqlite" else postgresql.insert


class Statement:
    """Its values are named by `bindparam`, and an insert's by its columns. No defaults apply."""

    def __init__(self, clause: ClauseElement | Callable[[Dialect], ClauseElement]) -> None:
        self._clause = clause
        self._compiled: dict[str, tuple[str, Callable[[dict[str, Any]], Any]]] = {}

    def read(self, **values: Any) -> list[Row]:
        """Rows as the driver gives them."""
        return self._execute(values, _rows, writes=False)

    def write(self, **values: Any) -> int:
        """How many rows it changed. Outside a `transaction`, it commits."""
        return self._execute(values, _count, writes=True)

    def _execute(self, values: dict[str, Any], take: Callable[[Any], T], *, writes: bool) -> T:
        store = _store()
        sql, bind = self._compiled.get(store.dialect.name) or self._compile(store.dialect, values)
        try:
            if _transaction.connection is not None:
                return take(_transaction.connection.execute(sql, bind(values)))
            if connection := _sessions_connection():
                result = take(connection.execute(sql, bind(values)))
                if writes:
                    db.session.commit()
                return result
            with store.turn_to_write if writes else _AT_ONCE:
                connection, cursor = store.start(sql, bind(values), is_repeatable=not writes)
                result = take(cursor)
            store.idle.append(connection)
            return result
        except store.dialect.loaded_dbapi.Error as error:
            raise store.fault(error) from None

    def _compile(
        self, dialect: Dialect, values: dict[str, Any]
    ) -> tuple[str, Callable[[dict[str, Any]], Any]]:
        clause = self._clause if isinstance(self._clause, ClauseElement) else self._clause(dialect)
        columns = list(values) if isinstance(clause, Insert) else None
        compiled: SQLCompiler = clause.compile(dialect=dialect, column_keys=columns)  # type: ignore[assignment]
        binds = {name: bind for bind, name in compiled.bind_names.items()}
        names = compiled.positiontup or list(binds)
        plan = [
            (
                name,
                binds[name].value,
                binds[name].type.dialect_impl(dialect).bind_processor(dialect),
            )
            for name in names
        ]

        def bind(given: dict[str, Any]) -> Any:
            bound = [
                convert(given.get(name, literal)) if convert else given.get(name, literal)
                for name, literal, convert in plan
            ]
            return bound if compiled.positional else dict(zip(names, bound, strict=True))

        self._compiled[dialect.name] = compiled.string, bind
        return compiled.string, bind


class InsertIfNew(Statement):
    """An insert that gives way to a unique constraint, so that callers may race."""

    def __init__(self, model: type[Any]) -> None:
        def clause(dialect: Dialect) -> Insert:
            insert = insert_for(dialect)(model).on_conflict_do_nothing()
            # SQLite has RETURNING only from 3.35.
            return insert if dialect.name == "sqlite" else insert.returning(model.id)

        super().__init__(clause)

    def add(self, **values: Any) -> int | None:
        """The new row's ID, or None if there was such a row already."""
        return self._execute(values, _new_id, writes=True)


@contextmanager
def transaction() -> Iterator[None]:
    """All the statements inside, or none. Do nothing slow there, and use no ORM."""
    store = _store()
    try:
        with _begun(store) as _transaction.connection:
            yield
    except store.dialect.loaded_dbapi.Error as error:
        raise store.fault(error) from None
    finally:
        _transaction.connection = None


@contextmanager
def _begun(store: _Store) -> Iterator[Connection]:
    if connection := _sessions_connection():
        yield connection
        db.session.commit()
        return
    with store.turn_to_write:
        begin = "BEGIN IMMEDIATE" if store.is_sqlite else "BEGIN ISOLATION LEVEL READ COMMITTED"
        connection, _cursor = store.start(begin, (), is_repeatable=True)
        try:
            yield connection
            connection.execute("COMMIT")
        except BaseException:
            connection.close()
            raise
    store.idle.append(connection)


def _store() -> _Store:
    store: _Store = this_app().extensions["compiled_sql"]
    return store


def _sessions_connection() -> Connection | None:
    if not (db.session.registry.has() and db.session().in_transaction()):
        return None
    db.session.flush()
    return db.session.connection().connection.driver_connection


def _was_hung_up_on(connection: Connection) -> bool:
    """An idle connection has nothing to read but its end."""
    poller = select.poll()
    poller.register(connection, select.POLLIN)
    return bool(poller.poll(0))


def _rows(cursor: Any) -> list[Row]:
    rows: list[Row] = cursor.fetchall()
    return rows


def _count(cursor: Any) -> int:
    return int(cursor.rowcount)


def _new_id(cursor: Any) -> int | None:
    if not cursor.rowcount:
        return None
    return int(cursor.fetchone()[0] if cursor.description else cursor.lastrowid)
