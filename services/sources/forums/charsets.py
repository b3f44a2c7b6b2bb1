"""Telling a forum's encoding from its tables."""

import re
from collections.abc import Iterable

from services.sources.forums.reader import Reader
from services.sources.forums.records import latin1_bytes

_CHARSETS = {"gbk": "gbk", "gb2312": "gbk", "gb18030": "gbk", "big5": "big5", "latin1": "latin1"}


def declared(reader: Reader) -> str:
    """MySQL's name for the charset of the members' names."""
    column, tables = reader.kind.columns["username"], reader.kind.tables
    rows = reader.run(f"SELECT CHARSET((SELECT {column} FROM {tables} LIMIT 1))")  # noqa: S608
    return str(rows[0][0])


def of_pages(declared: str) -> str:
    """The encoding of a forum whose tables are declared so."""
    return _CHARSETS.get(declared, "utf-8")


def hidden_in(names: Iterable[str]) -> str | None:
    """The encoding of text that only passes for latin1, where accents seldom come in runs."""
    suspects = [latin1_bytes(name) for name in names if re.search("[^\0-\x7f]{2}", name)]
    for charset in ("utf-8", "gbk"):
        # A column's width may have cut a few in the middle of a character.
        whole = sum("\ufffd" not in name.decode(charset, "replace") for name in suspects)
        if whole > 0.8 * len(suspects):
            return charset
    return None
