from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, Select, SQLColumnExpression, false, func, or_, select, true

from core.storage.database import db
from core.text import comparison_key, is_storable

T = TypeVar("T")

PAGE_SIZE = 20
MAX_PAGE_SIZE = 100
MAX_SEARCH_LENGTH = 200


@dataclass(frozen=True)
class Page(Generic[T]):
    items: list[T]
    total: int
    number: int
    size: int

    @property
    def last(self) -> int:
        return max(1, -(-self.total // self.size))


def paginate(query: Select[T], number: int = 1, size: int = PAGE_SIZE) -> Page[T]:
    """One page of a query's rows, in two statements."""
    number, size = max(number, 1), min(max(size, 1), MAX_PAGE_SIZE)
    total = (
        db.session.scalar(select(func.count()).select_from(query.order_by(None).subquery())) or 0
    )
    offset = (number - 1) * size
    items = list(db.session.scalars(query.limit(size).offset(offset))) if offset < total else []
    return Page(items, total, number, size)


def paginate_list(
    items: Iterable[T], search: str, text_of: Callable[[T], str], number: int
) -> Page[T]:
    """One page of the matches in a list that is not all in the database."""
    wanted, number = comparison_key(search), max(number, 1)
    found = [item for item in items if wanted in comparison_key(text_of(item))]
    return Page(found[(number - 1) * PAGE_SIZE :][:PAGE_SIZE], len(found), number, PAGE_SIZE)


def matching(search: str, *keys: SQLColumnExpression[str | None]) -> ColumnElement[bool]:
    """Rows in which one of the columns, each holding a comparison key, contains the text."""
    if len(search) > MAX_SEARCH_LENGTH or not is_storable(search):
        return false()
    wanted = comparison_key(search)
    return or_(*(key.contains(wanted, autoescape=True) for key in keys)) if wanted else true()
