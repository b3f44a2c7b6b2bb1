"""Importing a forum's members from a CSV export, as local accounts."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy.exc import IntegrityError, OperationalError

from core import crypto
from core.storage.database import db
from services import audit
from services.accounts.importing import decoding, members
from services.accounts.importing.dialects import Dialect
from services.accounts.importing.layouts import LAYOUTS
from services.accounts.importing.staging import Stage
from services.accounts.importing.table import Table
from services.errors import Conflict, Unavailable


@dataclass(frozen=True, kw_only=True)
class Export:
    """A file, and what the operator has said about it."""

    path: Path
    forum: str
    charset: str
    encoding: str | None
    columns: Sequence[str]
    dialect: Dialect | None


@dataclass(frozen=True)
class Plan:
    """A file that has been read and checked. Nothing changes until it is applied."""

    forum: str
    encoding: str
    # Only if another would have given other cells.
    guessed_dialect: Dialect | None
    knows_bans: bool
    stage: Stage

    def apply(self) -> float:
        """Add the new accounts in one transaction. Returns the seconds for which it was open."""
        tally = self.stage.tally()
        return self.stage.add_accounts(
            lambda: audit.record(
                "account.imported", format=self.forum, accounts=tally.new, skipped=tally.skipped
            )
        )


@contextmanager
def planned(export: Export, on_read: Callable[[int], None]) -> Iterator[Plan]:
    """Read and check a file. `on_read` is told how many of its bytes have been read."""
    try:
        stage, key = Stage(), crypto.derive_key("imported account")
        with decoding.opened(export.path, export.encoding) as file:
            table = Table(file, LAYOUTS[export.forum], export.columns, export.dialect)
            for rows in table.batches():
                stage.add([members.read(row, export.forum, export.charset, key) for row in rows])
                on_read(os.lseek(file.fileno(), 0, os.SEEK_CUR))
        stage.check(table.knows_bans)
        guessed = table.dialect if table.is_guess else None
        yield Plan(export.forum, file.encoding, guessed, table.knows_bans, stage)
    except IntegrityError:
        raise Conflict(
            "Someone took a name or an email of this file during the import. "
            "Nothing was imported. Run the command again."
        ) from None
    except OperationalError as error:
        cause = str(error.orig).splitlines()[0]
        raise Unavailable(f"The database failed: {cause}. Run the command again.") from None
    finally:
        db.session.close()
