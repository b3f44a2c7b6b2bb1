"""Rows out of either database and into either, at any schema revision.

The models describe only the newest schema, so tables are read from the database itself.
"""

import base64
import json
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.schema import AddConstraint, DropConstraint

from core.storage import schema
from services.operations.backups.archive import BATCH_ROWS, BackupError

VERSION_TABLE = "alembic_version"

Convert = Callable[[Any], Any]
# For each type that JSON lacks: how a value is saved, and how it is read back. A JSON column is
# saved as its text, which keeps JSON's null apart from SQL's.
_CONVERSIONS: list[tuple[type, Convert, Convert]] = [
    (sa.DateTime, datetime.isoformat, datetime.fromisoformat),
    (sa.Date, date.isoformat, date.fromisoformat),
    (sa.LargeBinary, lambda data: base64.b64encode(data).decode(), base64.b64decode),
    (sa.JSON, str, lambda saved: sa.JSON.NULL if saved == "null" else json.loads(saved)),
]


def names_at(revision: str) -> list[str]:
    """Paifang's tables at a revision. The database may hold other programs' tables too."""
    with sa.create_engine("sqlite://", poolclass=sa.NullPool).connect() as scratch:
        schema.migrate(scratch, revision)
        return [name for name in sa.inspect(scratch).get_table_names() if name != VERSION_TABLE]


def reflect(connection: sa.Connection, names: list[str]) -> list[sa.Table]:
    metadata = sa.MetaData()
    metadata.reflect(connection, only=lambda name, _: name in names, resolve_fks=False)
    for table in metadata.tables.values():
        for column in table.columns:
            if isinstance(column.type, sa.JSON):
                column.type.none_as_null = True
    return sorted(metadata.tables.values(), key=lambda table: table.name)


def read(connection: sa.Connection, table: sa.Table) -> Generator[list[Any], None, None]:
    columns = [
        sa.cast(each, sa.Text) if isinstance(each.type, sa.JSON) else each for each in table.columns
    ]
    savers = [_conversion(column)[0] for column in table.columns]
    query = sa.select(*columns).execution_options(yield_per=BATCH_ROWS)
    with connection.execute(query) as rows:
        for row in rows:
            yield _converted(savers, row)


def load(
    connection: sa.Connection, table: sa.Table, names: list[str], batches: Iterable[list[list[Any]]]
) -> None:
    loaders = [_conversion(table.columns[name])[1] for name in names]
    # A migration may have put rows there, and the backup has them as they last were.
    connection.execute(table.delete())
    for batch in batches:
        rows = [dict(zip(names, _converted(loaders, row), strict=True)) for row in batch]
        connection.execute(table.insert(), rows)


def drop(connection: sa.Connection, names: list[str]) -> None:
    quoted = list(map(connection.dialect.identifier_preparer.quote, [*names, VERSION_TABLE]))
    # PostgreSQL drops tables that refer to each other only in one statement.
    for group in quoted if connection.dialect.name == "sqlite" else [", ".join(quoted)]:
        connection.exec_driver_sql(f"DROP TABLE IF EXISTS {group}")


@contextmanager
def references_checked_afterwards(
    connection: sa.Connection, tables: list[sa.Table]
) -> Iterator[None]:
    """Lets rows arrive in any order. On SQLite, foreign keys must already be off."""
    is_sqlite = connection.dialect.name == "sqlite"
    keys = [] if is_sqlite else [key for table in tables for key in table.foreign_key_constraints]
    for key in keys:
        connection.execute(DropConstraint(key))
    yield
    for key in keys:
        connection.execute(AddConstraint(key))
    for table in tables if is_sqlite else []:
        check = sa.text("SELECT parent FROM pragma_foreign_key_check(:name)")
        if parent := connection.scalar(check, {"name": table.name}):
            raise BackupError(
                f"A row of {table.name} refers to a missing row of {parent}. Nothing was changed."
            )


def last_id(connection: sa.Connection, table: sa.Table) -> int | None:
    """The highest ID that the table has handed out, if it numbers its rows."""
    if table.autoincrement_column is None:
        return None
    if connection.dialect.name != "sqlite":
        sequence = _sequence(table, table.autoincrement_column)
        query = sa.text("SELECT pg_sequence_last_value(CAST(:name AS regclass))")
        mark = connection.scalar(query, {"name": connection.scalar(sa.select(sequence))})
    elif _never_reuses_ids(connection, table):
        query = sa.text("SELECT seq FROM sqlite_sequence WHERE name = :name")
        mark = connection.scalar(query, {"name": table.name})
    else:
        mark = None
    highest = connection.scalar(sa.select(sa.func.max(table.autoincrement_column)))
    return max(mark or 0, highest or 0) or None


def continue_after(connection: sa.Connection, table: sa.Table, last: int | None) -> None:
    if last is None or table.autoincrement_column is None:
        return
    if connection.dialect.name != "sqlite":
        connection.execute(
            sa.select(sa.func.setval(_sequence(table, table.autoincrement_column), last))
        )
    elif _never_reuses_ids(connection, table):
        values = {"name": table.name, "last": last}
        connection.execute(sa.text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
        connection.execute(sa.text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), values)


def _sequence(table: sa.Table, column: sa.Column[Any]) -> Any:
    return sa.func.pg_get_serial_sequence(table.name, column.name)


def _never_reuses_ids(connection: sa.Connection, table: sa.Table) -> bool:
    query = sa.text("SELECT sql LIKE '% AUTOINCREMENT%' FROM sqlite_master WHERE name = :name")
    return bool(connection.scalar(query, {"name": table.name}))


def _conversion(column: sa.Column[Any]) -> tuple[Convert | None, Convert | None]:
    for kind, save, restore in _CONVERSIONS:
        if isinstance(column.type, kind):
            return save, restore
    return None, None


def _converted(converters: list[Convert | None], row: Iterable[Any]) -> list[Any]:
    return [
        convert(value) if convert and value is not None else value
        for convert, value in zip(converters, row, strict=True)
    ]
