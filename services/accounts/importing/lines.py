"""A file's lines, numbered and of a limited length."""

from collections.abc import Iterator
from typing import TextIO

from services.accounts.importing.errors import BadFile

MAX_LINE_LENGTH = 128 * 1024
MAX_ROW_LENGTH = 1024 * 1024


class Lines(Iterator[str]):
    """Reads from the start of the file, so only the newest one of a file can be used."""

    def __init__(self, file: TextIO, skip: int = 0, *, cr_is_text: bool = False) -> None:
        file.seek(0)
        self._file, self._cr_is_text = file, cr_is_text
        self.number = self._row_start = skip
        self._row_length = 0
        for _ in range(skip):
            file.readline(MAX_LINE_LENGTH + 1)

    def __next__(self) -> str:
        text = part = self._file.readline(MAX_LINE_LENGTH + 1)
        while self._cr_is_text and part.endswith("\r"):
            part = self._file.readline(MAX_LINE_LENGTH + 1 - len(text))
            text += part
        if not text:
            raise StopIteration
        self.number += 1
        self._row_length += len(text)
        if len(text) > MAX_LINE_LENGTH:
            raise BadFile(
                f"Line {self.number} is longer than {MAX_LINE_LENGTH:,} characters. "
                "Is this a CSV file?"
            )
        if self._row_length > MAX_ROW_LENGTH:
            raise BadFile(
                f"The row from line {self._row_start + 1} is longer than {MAX_ROW_LENGTH:,} "
                "characters. Is a quote not closed?"
            )
        return text.lstrip("\ufeff")

    def start_row(self) -> None:
        self._row_start, self._row_length = self.number, 0

    def starts(self) -> Iterator[str]:
        """The first line of each row. The caller takes any others with `next`."""
        for text in self:
            yield text
            self.start_row()
