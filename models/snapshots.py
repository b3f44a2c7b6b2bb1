"""Rows that are read without the ORM, for the busiest routes. Nothing is cached.

A snapshot has its model's columns, properties and methods, so the rules are written once. But it is
no instance of the model, and cannot be changed: `stored` gives the real row.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, ClassVar, Generic, NoReturn, TypeVar, cast

from pydantic_core import from_json
from sqlalchemy import JSON, ColumnElement, Dialect, Select, func, inspect, select
from sqlalchemy.orm import QueryableAttribute, RelationshipProperty

from core.storage import compiled_sql
from core.storage.database import db
from models.base import Base

Model = TypeVar("Model", bound=Base)
Stored = TypeVar("Stored", bound=Base | None)


class Snapshot:
    model: ClassVar[type[Base]]
    row: compiled_sql.Row

    def __init__(self, row: compiled_sql.Row) -> None:
        self.__dict__["row"] = row

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A snapshot of {self.model.__name__} cannot be changed")


class _Column:
    """Converts a value at its first use. A request uses few of those that it reads."""

    def __init__(self, name: str, place: int, convert: Callable[[Any], object] | None) -> None:
        self._name, self._place, self._convert = name, place, convert

    def __get__(self, snapshot: Snapshot, _kind: object) -> object:
        value = snapshot.row[self._place]
        if value is not None and self._convert:
            value = self._convert(value)
        snapshot.__dict__[self._name] = value
        return value


class _Relation:
    def __init__(self, name: str, compute: Callable[[Any], object]) -> None:
        self._name, self._compute = name, compute

    def __get__(self, snapshot: Snapshot, _kind: object) -> object:
        value = snapshot.__dict__[self._name] = self._compute(snapshot)
        return value


class Lookup(Generic[Model]):
    """One query for a model's rows, with those that some of its relationships lead to."""

    def __init__(
        self, model: type[Model], where: ColumnElement[bool], *joins: QueryableAttribute[Any]
    ) -> None:
        self._models: list[type[Base]] = [model, *(join.property.mapper.class_ for join in joins)]
        self._columns = [column for each in self._models for column in each.__table__.columns]
        self._where, self._joins = where, joins
        self._statement = compiled_sql.Statement(self._query)
        self._kinds: dict[str, type[Snapshot]] = {}

    def all(self, **values: object) -> list[Model]:
        dialect = compiled_sql.dialect()
        kind = self._kinds.get(dialect.name) or self._make_kinds(dialect)
        rows = self._statement.read(**values)
        if dialect.name == "sqlite":
            rows = [from_json(packed) for (packed,) in rows]
        return cast("list[Model]", list(map(kind, rows)))

    def first(self, **values: object) -> Model | None:
        found = self.all(**values)
        return found[0] if found else None

    def _query(self, dialect: Dialect) -> Select[*tuple[Any, ...]]:
        # SQLite's driver lets go of the interpreter at every column, so a row comes as one.
        # Before SQLite 3.48, a function takes at most 127 arguments.
        columns = [func.json_array(*self._columns)] if dialect.name == "sqlite" else self._columns
        query = select(*columns).select_from(self._models[0]).where(self._where)
        for join in self._joins:
            query = query.outerjoin(join)
        return query

    def _make_kinds(self, dialect: Dialect) -> type[Snapshot]:
        kinds: dict[type[Base], type[Snapshot]] = {}
        for model in self._models:
            members: dict[str, object] = {"model": model}
            for name, member in vars(model).items():
                if isinstance(member, property | FunctionType) and not name.startswith("__"):
                    members[name] = member
            for place, column in enumerate(self._columns):
                if column.table is model.__table__:
                    members[column.key] = _Column(column.key, place, _reader(column, dialect))
            for relation in inspect(model).relationships:
                members[relation.key] = _Relation(relation.key, _related(relation, kinds))
            kinds[model] = type(f"{model.__name__}Snapshot", (Snapshot,), members)
        self._kinds[dialect.name] = kinds[self._models[0]]
        return self._kinds[dialect.name]


def stored(row: Stored) -> Stored:
    if isinstance(row, Snapshot):
        key = [getattr(row, column.name) for column in inspect(row.model).primary_key]
        return cast(Stored, db.session.get_one(row.model, key))
    return row


def _reader(column: ColumnElement[Any], dialect: Dialect) -> Callable[[Any], object] | None:
    if dialect.name == "sqlite" and isinstance(column.type, JSON):
        return from_json
    return column.type.dialect_impl(dialect).result_processor(dialect, None)


def _related(
    relation: RelationshipProperty[Any], kinds: dict[type[Base], type[Snapshot]]
) -> Callable[[Snapshot], object]:
    [(local, remote)] = relation.local_remote_pairs or ()
    target, local_name, remote_name = relation.mapper.class_, str(local.key), str(remote.key)

    def follow(snapshot: Snapshot) -> object:
        key = getattr(snapshot, local_name)
        if key is None:
            return None
        if target in kinds and getattr(joined := kinds[target](snapshot.row), remote_name) == key:
            return joined
        return db.session.get(target, key)

    return follow
