"""Finding a forum's tables in a database, by a column that only its kind has."""

import re

from services.sources.forums.kinds import KINDS
from services.sources.forums.reader import Reader

# What the settings take.
_PREFIX = re.compile(r"([A-Za-z0-9_]{1,64}\.)?[A-Za-z0-9_]{0,40}")


def prefixes(reader: Reader, kind: str) -> list[str]:
    """Of the forums of this kind in the reader's database."""
    return _find(reader, kind, "table_name", "table_schema = DATABASE()")


def prefixes_elsewhere(reader: Reader, kind: str) -> list[str]:
    """The same for the server's other databases, as `DATABASE.prefix`."""
    name = "CONCAT(table_schema, '.', table_name)"
    return _find(reader, kind, name, "table_schema <> DATABASE()")


def is_prefix(text: str) -> bool:
    return bool(_PREFIX.fullmatch(text))


def _find(reader: Reader, kind: str, name: str, place: str) -> list[str]:
    table, column = KINDS[kind].landmark
    rows = reader.run(
        f"SELECT {name} FROM information_schema.columns"  # noqa: S608
        f" WHERE {place} AND table_name LIKE :table AND column_name = :column",
        table=f"%{table}",
        column=column,
    )
    names = [reader.codec.text(row[0]) for row in rows]
    return sorted(filter(is_prefix, (it.removesuffix(table) for it in names if it.endswith(table))))
