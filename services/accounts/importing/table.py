"""Finding the columns and the rows of a CSV file, as databases and spreadsheets write it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import TextIO

from core.text import comparison_key
from services.accounts.importing import dialects
from services.accounts.importing.decoding import BadFile, Lines
from services.accounts.importing.dialects import Dialect, Shape
from services.accounts.importing.layouts import Layout

MAX_HEADER_LINE = 100
# As many as MySQL allows.
MAX_COLUMNS = 4096
# Past the limit of every column that is read, so what is cut here is still refused as too long.
MAX_CELL_LENGTH = 2048
MAX_TITLE_LENGTH = 64
# Ends a list of columns that names only the first of them.
AND_MORE = "..."

_BATCH = 1000
_SEPARATORS = ",;\t|"
_NEEDED = ("username", "password hash")
_SQL = re.compile(r"-- (\w+ )+dump|/\*[M!]|(CREATE|DROP) TABLE|INSERT INTO", re.IGNORECASE)
# The rules that the mysql client draws around a table.
_BORDER = re.compile(r"\+[-+]+\+")
# How a spreadsheet is told to keep a cell as text.
_AS_TEXT = re.compile(r'="(.*)"')


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    # By column. None if the row does not line up with the header.
    cells: dict[str, str] | None


class Table:
    def __init__(
        self,
        file: TextIO,
        layout: Layout,
        columns: Sequence[str] = (),
        dialect: Dialect | None = None,
    ) -> None:
        """`columns` names those of a file with no header. With no `dialect`, it is guessed."""
        self._file, self._layout = file, layout
        self._header: list[str] = []
        top = list(islice(Lines(file).starts(), MAX_HEADER_LINE))
        if not top:
            raise BadFile("The file is empty.")
        shape = self._name_columns(top, columns) if columns else self._find_header(top)
        self._shape = replace(
            shape, quotes_all=shape.quotes_all or dialects.quotes_all(file, shape)
        )
        if not dialect and _BORDER.fullmatch(top[max(shape.skip - 2, 0)].strip()):
            dialect = Dialect.MYSQL_RAW
        self.dialect, self.is_guess = (
            (dialect, False)
            if dialect
            else dialects.guess(file, self._shape, has_header=not columns)
        )
        self.knows_bans = "banned" in shape.places or layout.ban_column in shape.places

    def batches(self) -> Iterator[list[Row]]:
        rows = self._rows()
        batch = list(islice(rows, _BATCH))
        if not batch:
            raise BadFile("The file has a header but no members.")
        while batch:
            yield batch
            batch = list(islice(rows, _BATCH))

    def _find_header(self, top: list[str]) -> Shape:
        nearest = None
        for line, text in enumerate(top, 1):
            _refuse_sql(text)
            for separator in _SEPARATORS:
                cells = [cell.strip() for cell in dialects.split_csv(text, separator) or []]
                if len(cells) > MAX_COLUMNS:
                    raise BadFile(f"Line {line} has more than {MAX_COLUMNS:,} columns.")
                places = self._match(cells)
                missing = [name for name in _NEEDED if name not in places]
                if not missing:
                    self._refuse_twins(cells, places, f"The header on line {line}")
                    self._header = cells
                    is_quoted = text.split(separator)[places["username"]].strip().startswith('"')
                    return Shape(separator, len(cells), places, line, "\n" in text, is_quoted)
                if len(missing) == 1 and not nearest:
                    nearest = f"The header on line {line} has no {missing[0]} column."
        raise self._lacking(
            nearest
            or "No header row was found. If the file has none, as from INTO OUTFILE or phpMyAdmin,"
            " name its columns in order with --columns."
        )

    def _name_columns(self, top: list[str], columns: Sequence[str]) -> Shape:
        _refuse_sql(top[0])
        names = columns[:-1] if columns[-1] == AND_MORE else columns
        places = self._match(names)
        if missing := [name for name in _NEEDED if name not in places]:
            raise self._lacking(f"--columns names no {missing[0]} column.")
        self._refuse_twins(names, places, "--columns")

        found = [each for each, _ in _widths(top).most_common() if 1 < each[1] <= MAX_COLUMNS]
        for separator, width in found:
            if width == len(names) or (width > len(names) and names != columns):
                first = [cell.strip() for cell in dialects.split_csv(top[0], separator) or []]
                has_header = set(_NEEDED) <= self._match(first[:MAX_COLUMNS]).keys()
                return Shape(separator, width, places, int(has_header), "\n" in "".join(top))
        width = found[0][1] if found else 1
        fix = f"Name them all, or end it with ,{AND_MORE}" if width > len(names) else "Correct it."
        raise BadFile(f"The rows have {width} cells, and --columns names {len(names)}. {fix}")

    def _lacking(self, problem: str) -> BadFile:
        name, password = (self._layout.columns[column][0] for column in _NEEDED)
        needs = f"This --format needs the columns {name} and {password}."
        return BadFile(f"{problem} {needs} {self._layout.hint}".strip())

    def _match(self, cells: Sequence[str]) -> dict[str, int]:
        keys, places = [_key(cell) for cell in cells], {}
        for column, names in self._layout.columns.items():
            if found := [keys.index(_key(name)) for name in names if _key(name) in keys]:
                places[column] = found[0]
        return places

    def _refuse_twins(self, cells: Sequence[str], places: dict[str, int], where: str) -> None:
        keys = [_key(cell) for cell in cells]
        for column, place in places.items():
            if keys.count(keys[place]) > 1:
                raise BadFile(f"{where} has two {column} columns. {self._layout.hint}".strip())

    def _rows(self) -> Iterator[Row]:
        places, width = self._shape.places, self._shape.width
        # A writer may leave out empty cells at the end of a row, but a ban must not go missing.
        least_width = 1 + max(places[column] for column in places.keys() - {"email", "salt"})
        for line, padded in dialects.records(self._file, self._shape, self.dialect):
            cells = [cell.strip() for cell in padded]
            if not any(cells) or cells == self._header or _BORDER.fullmatch(cells[0]):
                continue
            if len(cells) < least_width or any(cells[width:]):
                yield Row(line, None)
                continue
            cells += [""] * (width - len(cells))
            yield Row(line, {name: self._value(cells[place]) for name, place in places.items()})

    def _value(self, cell: str) -> str:
        found = _AS_TEXT.fullmatch(cell)
        if found and (self.dialect == Dialect.CSV or found[1][:1].isdigit()):
            cell = found[1]
        return cell[:MAX_CELL_LENGTH]


def _refuse_sql(text: str) -> None:
    if _SQL.match(text):
        raise BadFile("The file is an SQL dump. Export the members as CSV instead.")


def _widths(top: list[str]) -> Counter[tuple[str, int]]:
    """How many rows have each number of cells, by each separator and whatever the dialect."""
    widths = Counter[tuple[str, int]]()
    for separator, escape, quote in product(_SEPARATORS, (None, "\\"), ('"', None)):
        with suppress(csv.Error):
            for cells in csv.reader(top, delimiter=separator, escapechar=escape, quotechar=quote):
                widths[separator, len(cells)] += 1
    return widths


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", comparison_key(name[:MAX_TITLE_LENGTH]))
