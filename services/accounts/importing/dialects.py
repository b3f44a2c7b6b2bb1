"""The rules by which each writer of exports quotes and escapes its cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain, islice
from typing import NamedTuple, TextIO

from services.accounts.importing.decoding import BadFile, Lines

SAMPLE_LINES = 100

_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_QUOTED = re.compile(r'"[^"]*(?:""[^"]*)*"')
_TAB_CELL = re.compile(rf"(?:^|\t) *({_QUOTED.pattern}(?= *(?:\t|$))|[^\t]*)")
_BATCH_ESCAPES = {"\\\\": "\\", "\\t": "\t", "\\n": "\n", "\\0": "\0"}
# What `csv` needs in place of these, to read them as MySQL means them.
_OUTFILE_ESCAPES = {"\\N": "\\\\N", "\\0": "\0", "\r": "\\\r"}
# Enough to tell a member's row from a line of somebody's text.
HASH = re.compile(r"[0-9a-fA-F]{32}|[\w+/]{32}|\$\w+[$\\]\S{20}")

# The line on which a row starts, and its cells.
Record = tuple[int, list[str]]


class Dialect(StrEnum):
    CSV = "csv"
    MYSQL = "mysql"
    MYSQL_RAW = "mysql-raw"
    OUTFILE = "outfile"


@dataclass(frozen=True)
class Shape:
    separator: str
    width: int
    # Of the columns that are read.
    places: dict[str, int]
    # How many lines come before the rows.
    skip: int
    # Whether lines end with a line feed. MySQL leaves a carriage return in a cell as it is.
    has_line_feeds: bool
    # Whether the writer puts even a hash in quotes.
    quotes_all: bool = False

    def lines(self, file: TextIO, dialect: Dialect) -> Lines:
        return Lines(file, self.skip, cr_is_text=self.has_line_feeds and dialect != Dialect.CSV)


class Guess(NamedTuple):
    dialect: Dialect
    # Whether another likely dialect would give other cells.
    matters: bool


def records(file: TextIO, shape: Shape, dialect: Dialect) -> Iterator[Record]:
    lines = shape.lines(file, dialect)
    if dialect == Dialect.MYSQL_RAW:
        yield from _raw_records(lines, shape)
        return
    split = {Dialect.CSV: _csv_cells, Dialect.MYSQL: _batch_cells, Dialect.OUTFILE: _outfile_cells}
    for text in lines.starts():
        yield lines.number, split[dialect](text, lines, shape)


def split_csv(text: str, separator: str) -> list[str] | None:
    """One line's cells, or None if its quotes do not pair up."""
    if '"' not in text:
        return text.split(separator)
    # A quote inside a cell is doubled, or by some writers put after a backslash.
    for escape in (None, "\\"):
        with suppress(csv.Error):
            reader = csv.reader(
                [text.rstrip(" \r\n")],
                delimiter=separator,
                escapechar=escape,
                skipinitialspace=True,
                strict=True,
            )
            return next(reader)
    return None


def quotes_all(file: TextIO, shape: Shape) -> bool:
    lines = islice(Lines(file, shape.skip).starts(), SAMPLE_LINES)
    hashes = (next(filter(HASH.search, text.split(shape.separator)), "").strip() for text in lines)
    are_quoted = ['"' in (cell[0], cell[-1]) for cell in hashes if cell]
    return sum(are_quoted) > len(are_quoted) / 2


def guess(file: TextIO, shape: Shape, *, has_header: bool) -> Guess:
    """Which dialect a file is in, from what only one of the writers would put there."""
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


def _csv_cells(text: str, lines: Lines, shape: Shape) -> list[str]:
    line = lines.number
    if cells := split_csv(text, shape.separator):
        return cells
    # A cell that is not read, such as a signature, may run over several lines.
    with suppress(csv.Error):
        cells = next(csv.reader(chain([text], lines), delimiter=shape.separator, strict=True))
        if len(cells) == shape.width and not any(
            re.search("[\r\n]", cells[place].strip()) for place in shape.places.values()
        ):
            return cells
    raise _unclosed(line)


def _batch_cells(text: str, _lines: Lines, shape: Shape) -> list[str]:
    return [_replaced(r"\\.", _BATCH_ESCAPES, cell) for cell in text.split(shape.separator)]


def _outfile_cells(text: str, lines: Lines, shape: Shape) -> list[str]:
    line = lines.number
    reader = csv.reader(
        (_replaced(r"\\.|\r(?!\n)", _OUTFILE_ESCAPES, each) for each in chain([text], lines)),
        delimiter=shape.separator,
        escapechar="\\",
        quoting=csv.QUOTE_MINIMAL if shape.quotes_all else csv.QUOTE_NONE,
        strict=True,
    )
    try:
        return next(reader)
    except csv.Error:
        raise _unclosed(line) from None


def _raw_records(lines: Lines, shape: Shape) -> Iterator[Record]:
    """Nothing marks a line break in a cell, so a short line may be the first piece of a row."""
    read, hash_place = set(shape.places.values()), shape.places["password hash"]
    ends_in_text = shape.width - 1 not in read
    # A separator in an earlier cell would have moved the hash.
    may_run_on = ends_in_text and read >= set(range(hash_place, max(read)))
    pieces: list[Record] = []
    row: list[str] = []
    for text in lines:
        cells = text.split(shape.separator)
        is_member = len(cells) > hash_place and HASH.search(cells[hash_place])
        if is_member and may_run_on:
            del cells[shape.width :]
        if is_member or len(row) + len(cells) - 1 > shape.width:
            yield from pieces
            pieces, row = [], []
        # The rest of the row before, whose last cell is not read.
        is_rest = not row and len(cells) == 1 and ends_in_text
        if not (is_rest and text.endswith("\n") and not HASH.search(text)):
            row += cells[1:] if row else cells
            pieces.append((lines.number, cells))
        if len(row) == shape.width:
            pieces = [(pieces[0][0], row)]
        if not row or len(row) >= shape.width or len(row) - 1 in read:
            yield from pieces
            pieces, row = [], []
            lines.start_row()
        elif len(pieces) == 1:
            lines.start_row()
    yield from pieces


def _replaced(pattern: str, meanings: dict[str, str], text: str) -> str:
    return re.sub(pattern, lambda found: meanings.get(found[0], found[0]), text, flags=re.DOTALL)


def _unclosed(line: int) -> BadFile:
    return BadFile(
        f"Line {line} has a quote that is not closed, or a line break in a name, email or "
        "hash. Correct it, or export the file again if it was cut short."
    )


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
