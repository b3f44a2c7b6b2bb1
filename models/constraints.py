"""Foreign keys, named by what a deletion does, and indexes that both databases can build."""

from sqlalchemy import ForeignKey, Index, text


def belongs_to(column: str) -> ForeignKey:
    """The row is deleted with that one."""
    return ForeignKey(column, ondelete="CASCADE")


def refers_to(column: str) -> ForeignKey:
    """The row outlives that one, and is left with a NULL."""
    return ForeignKey(column, ondelete="SET NULL")


def partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    condition = text(where)
    return Index(name, *columns, unique=unique, sqlite_where=condition, postgresql_where=condition)
