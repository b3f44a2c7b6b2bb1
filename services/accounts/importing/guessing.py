"""Telling which dialect a file is in, from what only one of the writers would put there."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, TextIO

from services.accounts.importing.decoding import Lines
from services.accounts.importing.dialects import HASH, Dialect, Shape, records
from services.accounts.importing.errors import BadFile

SAMPLE_LINES = 100

_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_QUOTED = re.compile(r'"[^"]*(?:""[^"]*)*"')
_TAB_CELL = re.compile(rf"(?:^|\t) *({_QUOTED.pattern}(?= *(?:\t|$))|[^\t]*)")


class Guess(NamedTuple):
    dialect: Dialect
    # Whether another likely dialect would give other cells.
    matters: bool


def quotes_all(file: TextIO, shape: Shape) -> bool:
    lines = islice(Lines(file, shape.skip).starts(), SAMPLE_LINES)
    hashes = (next(filter(HASH.search, text.split(shape.separator)), "").strip() for text in lines)
    are_quoted = ['"' in (cell[0], cell[-1]) for cell in hashes if cell]
    return sum(are_quoted) > len(are_quoted) / 2


def dialect_of(file: TextIO, shape: Shape, *, has_header: bool) -> Guess:
    # `escapes` holds each character that follows a backslash.
    escapes, has_quotes, is_ragged = set[str](), False, False
    is_tabbed = shape.separator == "\t"
    for text in shape.lines(file, Dialect.MYSQL if is_tabbed else Dialect.CSV).starts():
        if "\\" in text:
            escapes.update(_ESCAPE.findall(text))
        has_quotes |= '"' in text
        is_ragged |= text.count(shape.separator) != shape.width - 1 and not text.isspace()

    if _is_outfile(file, shape, escapes, has_header):
        return Guess(Dialect.OUTFILE, True)
    if shape.quotes_all or not is_tabbed:
        return Guess(Dialect.CSV, False)
    if has_quotes and _is_from_spreadsheet(file, shape):
        return Guess(Dialect.CSV, True)
    # With no doubled backslash, `dom\nick` is a name from --raw and not one with a line break.
    if "\\" in escapes and escapes <= set("\\tn0N") and not is_ragged:
        return Guess(Dialect.MYSQL, True)
    return Guess(Dialect.MYSQL_RAW, has_quotes)


def _is_outfile(file: TextIO, shape: Shape, escapes: set[str], has_header: bool) -> bool:
    telling = {'"' if shape.quotes_all else shape.separator, "\r", "\n"}
    if not escapes <= telling | set("\\0N"):
        return False
    # A doubled backslash alone may be just that. But INTO OUTFILE writes no header, and `\N`.
    is_doubling = "\\" in escapes and (not has_header or ("N" in escapes and shape.quotes_all))
    if not (escapes & telling or is_doubling) or not _lines_up(file, shape, Dialect.OUTFILE):
        return False
    # In any other file, a cell may happen to end with a backslash.
    return is_doubling or shape.quotes_all or not _lines_up(file, shape, Dialect.CSV)


def _lines_up(file: TextIO, shape: Shape, dialect: Dialect) -> bool:
    with suppress(BadFile):
        rows = (cells for _, cells in records(file, shape, dialect) if "".join(cells).strip())
        return all(len(cells) == shape.width for cells in rows)
    return False


def _is_from_spreadsheet(file: TextIO, shape: Shape) -> bool:
    """It quotes only cells that need it, and so never writes `"Ace"` or `Ace"`."""
    is_likely = False
    with suppress(BadFile):
        for lines in _rows_with_quotes(shape.lines(file, Dialect.MYSQL)):
            cells = _TAB_CELL.findall("".join(lines).rstrip("\r\n"))
            are_whole_rows = all(text.count("\t") == shape.width - 1 for text in lines)
            if are_whole_rows and (len(lines) > 1 or len(cells) != shape.width):
                return False
            for cell in (cell for cell in cells if '"' in cell and not cell.startswith('="')):
                if not _QUOTED.fullmatch(cell) or re.fullmatch(r'"\w+"', cell, re.ASCII):
                    return False
                # Excel also quotes a cell for its list separator, and ends lines as Windows does.
                reasons = '["\t\r\n,;]' if "\r" in lines[-1][-2:] else '["\t\r\n]'
                is_likely |= cell == '""' or bool(re.search(reasons, cell[1:-1]))
        return is_likely
    return False


def _rows_with_quotes(lines: Lines) -> Iterator[list[str]]:
    for text in lines.starts():
        row, quotes = [text], text.count('"')
        while quotes % 2 and (text := next(lines, "")):
            row.append(text)
            quotes += text.count('"')
        if quotes:
            yield row
