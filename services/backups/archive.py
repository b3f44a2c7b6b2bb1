"""The backup file: a ZIP of a manifest, the secret, the config, and a line of JSON for each row."""

import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from io import TextIOWrapper
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from pydantic import BaseModel

from core import schema

FORMAT = 1
MANIFEST = "paifang-backup.json"
SECRET = "secret_key"
CONFIG = "config.toml"

# All that `zipfile`, `zlib` and the JSON parsers raise on bytes that are not what they expect.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)


class BackupError(Exception):
    """The message is one line that an operator can act on."""


class SavedTable(BaseModel):
    columns: list[str]
    rows: int
    # The highest ID ever handed out, whose row may be gone.
    last_id: int | None


class Manifest(BaseModel):
    format: int = FORMAT
    revision: str
    made_at: datetime
    issuer: str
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


def add_file(archive: ZipFile, name: str, content: str | bytes) -> None:
    archive.writestr(_member(name), content)


def add_rows(archive: ZipFile, table: str, rows: Iterable[list[Any]]) -> int:
    count = 0
    with archive.open(_member(_rows_name(table)), "w", force_zip64=True) as member:
        for row in rows:
            member.write(json.dumps(row, separators=(",", ":")).encode() + b"\n")
            count += 1
    return count


def is_backup(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with ZipFile(path) as archive:
            return MANIFEST in archive.namelist()
    except _DAMAGE:
        return False


class Backup:
    """A backup that has been read to its end and found whole."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        if MANIFEST not in archive.namelist() or archive.testzip() is not None:
            raise BadZipFile
        described = json.loads(archive.read(MANIFEST))
        if described["format"] != FORMAT or described["revision"] not in schema.revisions():
            raise BackupError(
                f"This backup is from a newer Paifang (schema {described['revision']})."
                " Upgrade Paifang, then restore it."
            )
        self.manifest = Manifest.model_validate(described)
        self.has_config = CONFIG in archive.namelist()
        self.secret = archive.read(SECRET).decode()
        for name, table in self.manifest.tables.items():
            if sum(len(row) == len(table.columns) for row in self.rows(name)) != table.rows:
                raise BadZipFile

    def rows(self, table: str) -> Iterator[list[Any]]:
        # Alone, a member finds each line's end 512 bytes at a time.
        with TextIOWrapper(self._archive.open(_rows_name(table)), "utf-8") as lines:
            yield from map(json.loads, lines)


@contextmanager
def opened(path: Path) -> Iterator[Backup]:
    with path.open("rb") as file:
        try:
            backup = Backup(ZipFile(file))
        except (*_DAMAGE, TypeError):
            raise BackupError(
                f"{path} is cut short, damaged or not a Paifang backup. Nothing was changed."
            ) from None
        yield backup


def _member(name: str) -> ZipInfo:
    member = ZipInfo(name, datetime.now().astimezone().timetuple()[:6])
    member.compress_type = ZIP_DEFLATED
    # It stays private when it is unpacked.
    member.external_attr = 0o100600 << 16
    return member


def _rows_name(table: str) -> str:
    return f"tables/{table}.jsonl"
