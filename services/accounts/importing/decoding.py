"""Turning a file into lines of text, in the encoding that it was saved in."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from services.errors import ServiceError

MAX_LINE_LENGTH = 128 * 1024
MAX_ROW_LENGTH = 1024 * 1024

_BLOCK = 64 * 1024
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_OTHER_FILES = {
    b"PK\x03\x04": "a spreadsheet (.xlsx, .ods) or a ZIP archive. Export or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (.xls). Save it as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"BZh91AY": "compressed with bzip2. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!\x1a": "a RAR archive. Unpack it first",
    b"SQLite format 3": "an SQLite database. Export its members as CSV",
}
_BEYOND_ASCII = re.compile("[^\x00-\x7f]")
_NAME_IT = "Name it with --encoding, such as gbk, big5 or cp1252, or export it again in UTF-8."


class BadFile(ServiceError):
    """Ends the import before anything has changed."""


@contextmanager
def opened(path: Path, encoding: str | None) -> Iterator[io.TextIOWrapper]:
    try:
        if not path.is_file():
            raise BadFile(f"{path} is not a regular file. Save the export to one first.")
        with path.open("rb") as file:
            encoding = _detect(file, encoding)
            file.seek(0)
            with io.TextIOWrapper(file, encoding, newline="") as text:
                yield text
    except OSError as error:
        raise BadFile(f"Cannot read {path}: {error.strerror}.") from None


class Lines(Iterator[str]):
    """A file's lines, numbered and of a limited length.

    It reads from the start of the file, so only the newest one of a file can be used.
    """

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


def _detect(file: BinaryIO, given: str | None) -> str:
    start = file.read(1024)
    for signature, what in _OTHER_FILES.items():
        if start.startswith(signature):
            raise BadFile(f"The file is {what}.")
    if known := _marked(start) or given:
        if line := _first_bad_line(file, known):
            raise BadFile(f"Line {line} is not valid {known.upper()}. Export the file again.")
        return known
    line = _first_bad_line(file, "utf-8")
    if not line:
        return "utf-8"
    if _is_mostly_utf8(file):
        raise BadFile(f"Line {line} is not valid UTF-8, though most of the file is. Correct it.")
    if _first_bad_line(file, "gb18030") or not _reads_as_chinese(file):
        raise BadFile(f"Line {line} is not UTF-8, and the file's encoding is unclear. {_NAME_IT}")
    return "gb18030"


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each ASCII character.
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    return None


def _first_bad_line(file: BinaryIO, encoding: str) -> int | None:
    file.seek(0)
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        while block := file.read(_BLOCK):
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object[: error.start].decode(encoding, "replace").count("\n")
    except UnicodeError:  # UTF-16 with no mark.
        return line
    return None


def _sample(file: BinaryIO) -> list[bytes]:
    """The first lines that are more than ASCII."""
    file.seek(0)
    lines: list[bytes] = []
    while len(lines) < 500 and (line := file.readline(_BLOCK)):
        if not line.isascii():
            lines.append(line)
    return lines


def _is_mostly_utf8(file: BinaryIO) -> bool:
    lines = _sample(file)
    return sum("\ufffd" not in line.decode(errors="replace") for line in lines) > len(lines) / 2


def _reads_as_chinese(file: BinaryIO) -> bool:
    """Western text can be valid GBK too: in `Müller`, the ü and the l make one rare character."""
    letters = _BEYOND_ASCII.findall(b"".join(_sample(file)).decode("gb18030", "ignore"))
    codes = [letter.encode("gb18030") for letter in letters]
    common = [code for code in codes if len(code) == 4 or (code[0] >= 0xB0 and code[1] >= 0xA1)]
    return len(common) >= len(codes) / 2
