"""Reading pybbs' two SQLite files. Their tables have no constraint, so a cell may hold anything."""

import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from services.errors import ServiceError

Cells = dict[str, bytes | int | float | None]

# What each pybbs has had. `scopes` came later.
COLUMNS = {
    "clients": (
        *("id", "secret", "name", "user", "description", "redirect_uri", "created", "type"),
        *("website", "logo", "response_type", "grant_type"),
    ),
    "refreshments": ("id", "uid", "created", "client_id"),
}
DAMAGED = "it is damaged or cut short. Copy it again while pybbs is stopped."


class BadFile(ServiceError):
    pass


@dataclass(frozen=True)
class Row:
    # Its place in the table, from 1.
    number: int
    cells: Cells = field(repr=False)

    def text(self, column: str) -> str:
        """pybbs writes UTF-8. What a sysop typed into `sqlite3` may be GBK."""
        value = self.cells[column]
        if not isinstance(value, bytes):
            return "" if value is None else str(value)
        with suppress(UnicodeDecodeError):
            return value.decode()
        return value.decode("gb18030", "replace")

    def items(self, column: str) -> list[str]:
        parts = (part.strip() for part in self.text(column).split(","))
        return list(dict.fromkeys(filter(None, parts)))

    def uid(self, column: str) -> int | None:
        value = self.cells[column]
        return value if isinstance(value, int) and value > 0 else None

    @property
    def scopes(self) -> list[str]:
        """Before pybbs had scopes, every token could do everything."""
        return self.items("scopes") if "scopes" in self.cells else ["bbs", "auth"]

    @property
    def created(self) -> datetime | None:
        """By the BBS's clock, whose zone the file does not say."""
        with suppress(ValueError):
            moment = datetime.fromisoformat(self.text("created"))
            if 1970 < moment.year < 9999:
                return moment
        return None


def clients(path: Path) -> list[Row]:
    rows = _read(path, "clients")
    if rows is None:
        raise BadFile(f"{path} has no table `clients`. Give the clients.db in the BBS's folder.")
    return rows


def refresh_tokens(path: Path) -> list[Row]:
    rows = _read(path, "refreshments")
    # pybbs makes each table when it first needs it.
    if rows is None and not _has_sessions(path):
        raise BadFile(f"{path} has no table `refreshments` or `sessions`, so it is no auth.db.")
    return rows or []


def _has_sessions(path: Path) -> bool:
    with closing(_connect(path)) as file:
        return bool(_columns(file, "sessions"))


def _read(path: Path, table: str) -> list[Row] | None:
    try:
        with closing(_connect(path)) as file:
            if not (names := _columns(file, table)):
                return None
            if missing := [name for name in COLUMNS[table] if name not in names]:
                raise BadFile(
                    f"The table `{table}` of {path} is not pybbs': it lacks {', '.join(missing)}."
                )
            # SQLite reads the missing end of a page as zeros, and says nothing.
            if path.stat().st_size % file.execute("PRAGMA page_size").fetchone()[0]:
                raise BadFile(f"Cannot read {path}: {DAMAGED}")
            found = file.execute(f"SELECT * FROM {table}")  # noqa: S608
            return [
                Row(number, dict(zip(names, cells, strict=False)))
                for number, cells in enumerate(found, 1)
            ]
    except sqlite3.Error as error:
        raise BadFile(f"Cannot read {path}: {_cause(error)}") from None


def _connect(path: Path) -> sqlite3.Connection:
    file = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
    file.text_factory = bytes
    return file


def _columns(file: sqlite3.Connection, table: str) -> list[str]:
    found = file.execute("SELECT name FROM pragma_table_info(?)", [table])
    return [name.decode(errors="replace").lower() for (name,) in found]


def _cause(error: sqlite3.Error) -> str:
    """In our words, since SQLite's may quote the file."""
    kind = getattr(error, "sqlite_errorname", "")
    return {
        "SQLITE_NOTADB": "it is not an SQLite file. Give pybbs' own file, and not a dump of it.",
        "SQLITE_CORRUPT": DAMAGED,
        "SQLITE_CANTOPEN": "this user cannot open it.",
        "SQLITE_BUSY": "another program holds it locked. Stop pybbs, or import a copy.",
        "SQLITE_READONLY_ROLLBACK": "a write to it was cut off. Open it once with `sqlite3`.",
    }.get(kind, f"SQLite refuses it ({kind}).")
