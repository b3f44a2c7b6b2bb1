"""Making a backup. It only reads, so it runs beside a server, and before a migration."""

import os
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

from sqlalchemy import Connection, Table

from core import clock
from core.settings import Settings
from core.storage import schema
from services.operations import stores
from services.operations.backups import archive, tables
from services.operations.backups.archive import BackupError, Manifest, SavedTable


def save(settings: Settings, path: Path, *, replace: bool = False) -> Manifest:
    path = path.resolve()
    _check_destination(path, replace)
    database = stores.sqlite_file(settings)
    if database and not database.exists():
        raise _nothing_there(settings)

    with stores.snapshot(settings) as connection:
        revision, made_at = schema.revision_of(connection), clock.now()
        if revision is None:
            raise _nothing_there(settings)
        secret = _working_secret(settings, connection)
        with archive.private_draft(path) as file, ZipFile(file, "w") as zipped:
            saved = _add_tables(zipped, connection, revision)
            manifest = Manifest(
                revision=revision, made_at=made_at, issuer=settings.issuer, tables=saved
            )
            archive.add_file(zipped, archive.SECRET, secret.encode())
            if (config := settings.instance / archive.CONFIG).exists():
                archive.add_file(zipped, archive.CONFIG, config.read_bytes())
            archive.add_file(zipped, archive.MANIFEST, manifest.model_dump_json(indent=2).encode())
            # Something may have taken the name while the rows were being read.
            _check_destination(path, replace)
    return manifest


def _add_tables(zipped: ZipFile, connection: Connection, revision: str) -> dict[str, SavedTable]:
    names = tables.names_at(revision)
    found = tables.reflect(connection, names)
    if missing := set(names) - {table.name for table in found}:
        raise BackupError(f"The database has lost its table {min(missing)}. No backup was made.")
    return {table.name: _add_table(zipped, connection, table) for table in found}


def _add_table(zipped: ZipFile, connection: Connection, table: Table) -> SavedTable:
    with closing(tables.read(connection, table)) as rows:
        count = archive.add_rows(zipped, table.name, rows)
    last_id = tables.last_id(connection, table)
    return SavedTable(columns=table.columns.keys(), rows=count, last_id=last_id)


def _check_destination(path: Path, replace: bool) -> None:
    if not path.parent.is_dir():
        raise BackupError(f"There is no folder {path.parent}.")
    if not os.access(path.parent, os.W_OK):
        raise BackupError(f"This user cannot write to {path.parent}.")
    if path.exists() and not archive.is_backup(path):
        raise BackupError(f"{path} exists and is not a Paifang backup. Choose another name.")
    if path.exists() and not replace:
        raise BackupError(f"{path} exists. Choose another name, or replace it with --force.")


def _working_secret(settings: Settings, connection: Connection) -> str:
    secret = stores.existing_secret(settings)
    if not secret or not stores.secret_fits(connection, secret):
        raise BackupError(
            "The secret key is not the one that this database was created with, so a backup could"
            " not be used. Run this with the server's PAIFANG_INSTANCE and PAIFANG_SECRET_KEY."
        )
    return secret


def _nothing_there(settings: Settings) -> BackupError:
    return BackupError(
        f"There is no Paifang database at {stores.describe(settings)}."
        " Run this with the server's PAIFANG_INSTANCE and settings."
    )
