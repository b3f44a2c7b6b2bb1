"""Finding the header and the rows of a CSV file, as databases and spreadsheets write it."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import TextIO

from core.text import comparison_key
from services.importing.errors import BadFile
from services.importing.layouts import Layout

MAX_LINE_LENGTH = 128 * 1024
MAX_HEADER_LINE = 100
_BATCH = 1000
_SEPARATORS = ",;\t|"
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
    def __init__(self, file: TextIO, layout: Layout) -> None:
        self._file, self._layout, self._line = file, layout, 0
        self._lines = self._read_lines()
        self._separator, self._header, self._places = self._find_header()
        # A writer may leave out empty cells at the end of a row, but a ban must not go missing.
        needed = self._places.keys() - {"email", "salt"}
        self._least_width = 1 + max(self._places[column] for column in needed)
        self.knows_bans = "banned" in self._places or layout.ban_column in self._places

    def batches(self) -> Iterator[list[Row]]:
        rows = self._rows()
        batch = list(islice(rows, _BATCH))
        if not batch:
            raise BadFile("The file has a header but no members.")
        while batch:
            yield batch
            batch = list(islice(rows, _BATCH))

    def _read_lines(self) -> Iterator[str]:
        while text := self._file.readline(MAX_LINE_LENGTH + 1):
            self._line += 1
            if len(text) > MAX_LINE_LENGTH:
                raise BadFile(
                    f"Line {self._line} is longer than {MAX_LINE_LENGTH:,} characters. "
                    "Is this a CSV file?"
                )
            yield text.lstrip("\ufeff")

    def _find_header(self) -> tuple[str, list[str], dict[str, int]]:
        nearest, is_sql = None, False
        for text in islice(self._lines, MAX_HEADER_LINE):
            if is_sql := bool(_SQL.match(text)):
                break
            for separator in _SEPARATORS:
                cells = _split(text, separator) or []
                places = self._match(cells)
                missing = [name for name in ("username", "password hash") if name not in places]
                if not missing:
                    self._refuse_twins(cells, places)
                    return separator, cells, places
                if len(missing) == 1 and not nearest:
                    nearest = f"The header on line {self._line} has no {missing[0]} column."
        if is_sql:
            raise BadFile("The file is an SQL dump. Export the members as CSV instead.")
        if not self._line:
            raise BadFile("The file is empty.")
        names = self._layout.columns
        raise BadFile(
            f"{nearest or 'No header row was found.'} With this --format, a row must name the "
            f"columns {names['username'][0]} and {names['password hash'][0]}."
        )

    def _match(self, cells: list[str]) -> dict[str, int]:
        keys, places = [_key(cell) for cell in cells], {}
        for column, names in self._layout.columns.items():
            if found := [keys.index(_key(name)) for name in names if _key(name) in keys]:
                places[column] = found[0]
        return places

    def _refuse_twins(self, cells: list[str], places: dict[str, int]) -> None:
        keys = [_key(cell) for cell in cells]
        for column, place in places.items():
            if keys.count(keys[place]) > 1:
                raise BadFile(f"The header on line {self._line} has two {column} columns.")

    def _rows(self) -> Iterator[Row]:
        width = len(self._header)
        for text in self._lines:
            line = self._line
            cells = _split(text, self._separator) or self._split_awkward(text)
            if not any(cells) or cells == self._header or _BORDER.fullmatch(cells[0]):
                continue
            if len(cells) < self._least_width or any(cells[width:]):
                yield Row(line, None)
                continue
            cells += [""] * (width - len(cells))
            yield Row(line, {name: _value(cells[place]) for name, place in self._places.items()})

    def _split_awkward(self, text: str) -> list[str]:
        """A line whose quotes do not pair up."""
        line, width = self._line, len(self._header)
        # The mysql client quotes nothing, so a name may start with a quote.
        if self._separator == "\t" and text.count("\t") == width - 1:
            cells = [cell.strip() for cell in text.split("\t")]
            if any(cells[place].startswith('"') for place in self._places.values()):
                return cells
        # A cell that is not read, such as a signature, may run over several lines.
        with suppress(csv.Error):
            lines = chain([text], self._lines)
            cells = next(csv.reader(lines, delimiter=self._separator, strict=True))
            if len(cells) == width and not any(
                "\n" in cells[place].strip() or "\r" in cells[place].strip()
                for place in self._places.values()
            ):
                return [cell.strip() for cell in cells]
        raise BadFile(
            f"Line {line} has a quote that is not closed, or a line break in a name, email or "
            "hash. Correct it, or export the file again if it was cut short."
        )


def _split(text: str, separator: str) -> list[str] | None:
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    # A quote inside a cell is doubled, or by MySQL's INTO OUTFILE put after a backslash.
    for escape in (None, "\\"):
        with suppress(csv.Error):
            reader = csv.reader(
                [text.rstrip(" \r\n")],
                delimiter=separator,
                escapechar=escape,
                skipinitialspace=True,
                strict=True,
            )
            return [cell.strip() for cell in next(reader)]
    return None


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", comparison_key(name))


def _value(cell: str) -> str:
    found = _AS_TEXT.fullmatch(cell)
    return found[1] if found else cell
