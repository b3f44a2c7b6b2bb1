"""The backup file: a ZIP of a manifest, the secret, the config, and a line of JSON for each row."""

import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from io import BufferedReader
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from pydantic import BaseModel, Field

from core.storage import schema

FORMAT = 1
MANIFEST = "paifang-backup.json"
SECRET = "secret_key"
CONFIG = "config.toml"

MIB = 1024 * 1024
# The longest rows hold a picture, or the JSON of one request, and are under 1 MiB.
MAX_ROW_BYTES = 8 * MIB
MAX_FILE_BYTES = {MANIFEST: MIB, SECRET: MIB, CONFIG: 32 * MIB}
MAX_DIRECTORY_BYTES = MIB
# No two rows have the same key, so each takes more than a byte however well the rest is packed.
MAX_ROWS_PER_BYTE = 2
BATCH_ROWS, BATCH_BYTES = 100, MIB

# All that is raised in reading bytes that are not what `zipfile` and the parsers expect.
DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, OSError),
    *(KeyError, ValueError, TypeError, OverflowError, RuntimeError),
)


class BackupError(Exception):
    """The message is one line that an operator can act on."""


class TooLarge(BadZipFile):
    """The message names the part that no backup has at such a size."""


class SavedTable(BaseModel):
    columns: list[str]
    rows: int
    # The highest ID ever handed out, whose row may be gone.
    last_id: int | None = Field(ge=0, lt=2**63)


class Version(BaseModel):
    """The part of a manifest that every format has."""

    format: int = FORMAT
    revision: str = Field(pattern=r"^\w{1,32}$")


class Manifest(Version):
    made_at: datetime
    issuer: str = Field(pattern=r"^\P{Cc}*$")
    tables: dict[str, SavedTable]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


@contextmanager
def private_draft(path: Path) -> Iterator[IO[bytes]]:
    """A file of mode 0600 that takes the name `path` only when it is whole and on disk."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.", suffix=".part")
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def add_file(archive: ZipFile, name: str, content: bytes) -> None:
    _check_restorable(name, content, MAX_FILE_BYTES[name])
    archive.writestr(_member(name), content)


def add_rows(archive: ZipFile, table: str, rows: Iterable[list[Any]]) -> int:
    count = 0
    with archive.open(_member(_rows_name(table)), "w", force_zip64=True) as member:
        for row in rows:
            line = json.dumps(row, separators=(",", ":")).encode() + b"\n"
            _check_restorable(f"A row of {table}", line, MAX_ROW_BYTES)
            member.write(line)
            count += 1
    return count


def is_backup(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with _ZipSource(path) as file, ZipFile(file) as archive:
            return MANIFEST in archive.namelist()
    except DAMAGE:
        return False


class Backup:
    """A backup that has been read to its end and found whole.

    A ZIP can unpack to any size, whatever sizes it states, so every read has a limit. Members that
    Paifang does not write are never opened.
    """

    def __init__(self, archive: ZipFile, size: int) -> None:
        self._archive = archive
        if sum(member.compress_size for member in archive.infolist()) > size:
            raise BadZipFile  # Members that share their bytes.
        described = self._read(MANIFEST)
        version = Version.model_validate_json(described)
        if version.format != FORMAT or version.revision not in schema.revisions():
            raise BackupError(
                f"This backup is from a newer Paifang (schema {version.revision})."
                " Upgrade Paifang, then restore it."
            )
        self.manifest = Manifest.model_validate_json(described)
        self.secret = self._read(SECRET).decode()
        self.has_config = CONFIG in archive.namelist()
        if self.has_config:
            self._read(CONFIG)
        for name, table in self.manifest.tables.items():
            if table.rows > MAX_ROWS_PER_BYTE * archive.getinfo(_rows_name(name)).compress_size:
                raise BadZipFile
            if sum(map(len, self.batches(name))) != table.rows:
                raise BadZipFile

    def batches(self, name: str) -> Iterator[list[list[Any]]]:
        """A table's rows, few enough at a time to take little memory."""
        table, batch, size = self.manifest.tables[name], [], 0
        with self._open(_rows_name(name)) as member:
            for number, line in enumerate(iter(lambda: member.readline(MAX_ROW_BYTES + 1), b"")):
                if len(line) > MAX_ROW_BYTES:
                    raise TooLarge(f"a row of more than {MAX_ROW_BYTES // MIB} MiB")
                row = json.loads(line.decode())
                if number >= table.rows or not _is_row_of(table, row):
                    raise BadZipFile
                batch.append(row)
                size += len(line)
                if len(batch) == BATCH_ROWS or size > BATCH_BYTES:
                    yield batch
                    batch, size = [], 0
        if batch:
            yield batch

    def _read(self, name: str) -> bytes:
        limit = MAX_FILE_BYTES[name]
        with self._open(name) as member:
            content = member.read(limit + 1)
        if len(content) > limit:
            raise TooLarge(f"a {name} of more than {limit // MIB} MiB")
        return content

    def _open(self, name: str) -> BufferedReader:
        # `zipfile` unpacks the other methods with no limit.
        if self._archive.getinfo(name).compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise BadZipFile
        # Alone, a member finds each line's end 512 bytes at a time.
        return BufferedReader(self._archive.open(name), 64 * 1024)  # type: ignore[arg-type]


@contextmanager
def opened(path: Path) -> Iterator[Backup]:
    if not path.is_file():
        raise BackupError(f"{path} is not a regular file. Save the backup to one first.")
    with _ZipSource(path) as file:
        try:
            archive = ZipFile(file)
            file.has_listed = True
            backup = Backup(archive, path.stat().st_size)
        except DAMAGE as error:
            cause = f": it has {error}" if isinstance(error, TooLarge) else ""
            raise BackupError(
                f"{path} is cut short, damaged or not a Paifang backup{cause}. Nothing was changed."
            ) from None
        yield backup


class _ZipSource(BufferedReader):
    """`ZipFile` takes the list of members in one read, and keeps ten times its size in memory."""

    has_listed = False

    def __init__(self, path: Path) -> None:
        super().__init__(path.open("rb", buffering=0))

    def read(self, size: int | None = -1) -> bytes:
        if not self.has_listed and (size or 0) > MAX_DIRECTORY_BYTES:
            raise TooLarge("thousands of members")
        return super().read(size)


def _is_row_of(table: SavedTable, row: object) -> bool:
    return (
        isinstance(row, list)
        and len(row) == len(table.columns)
        and {list, dict}.isdisjoint(map(type, row))
    )


def _check_restorable(what: str, content: bytes, limit: int) -> None:
    if len(content) > limit:
        raise BackupError(
            f"{what} has more than {limit // MIB} MiB, which a restore would refuse."
            " No backup was made."
        )


def _member(name: str) -> ZipInfo:
    member = ZipInfo(name, datetime.now().astimezone().timetuple()[:6])
    member.compress_type = ZIP_DEFLATED
    # It stays private when it is unpacked.
    member.external_attr = 0o100600 << 16
    return member


def _rows_name(table: str) -> str:
    return f"tables/{table}.jsonl"
