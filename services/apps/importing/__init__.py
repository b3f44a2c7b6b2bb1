"""Importing pybbs' clients as apps, with their refresh tokens."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from sqlalchemy.exc import IntegrityError, OperationalError

from core.storage.database import db
from services.apps.importing import clients, conversion, files, marks, refresh_tokens
from services.apps.importing.clients import App
from services.apps.importing.files import Row
from services.apps.importing.members import Makers, Skipped
from services.errors import Conflict, Unavailable
from services.scopes import Catalogue
from services.sources.forums import slots

# How long one transaction may keep a running server from writing.
TURN_SECONDS = 0.25


@dataclass(frozen=True)
class Refusal:
    row: Row
    reason: str


class Plan:
    """Files that have been read and checked. Nothing changes until it is applied."""

    def __init__(self, client_rows: list[Row], token_rows: list[Row], zone: tzinfo | None) -> None:
        makers, imported = Makers(zone), marks.load()
        self.outcomes: list[App | Refusal] = []
        first_rows: dict[str, Row] = {}
        for row in client_rows:
            first = first_rows.setdefault(row.text("id"), row)
            try:
                if first is not row:
                    raise Skipped(f"Row {first.number} has the same ID, and pybbs uses that one.")
                if row.text("id") != clients.BUILT_IN:
                    self.outcomes.append(clients.plan(row, makers, imported))
            except Skipped as skipped:
                self.outcomes.append(Refusal(row, str(skipped)))

        self.has_built_in = clients.BUILT_IN in first_rows
        self.apps = {each.client_id: each for each in self.outcomes if isinstance(each, App)}
        self.tokens = refresh_tokens.Selection(self.apps, makers, imported)
        self.tokens.add(token_rows)
        self.new_tokens = Counter[str]()
        for consent in self.tokens.consents:
            self.new_tokens[consent.app.client_id] += len(consent.tokens)

    @property
    def new_apps(self) -> list[App]:
        return [app for app in self.apps.values() if app.new]

    def scopes_with_another_meaning(self) -> list[str]:
        """Those of pybbs' that the site has already, and may use for something else."""
        catalogue = Catalogue()
        return [
            name
            for name, descriptions in conversion.SCOPES.items()
            if self.new_apps and name in catalogue and catalogue[name].descriptions != descriptions
        ]

    def apply(self) -> None:
        """Each app and each consent is stored whole, so a run that is cut off can be repeated."""
        if self.new_apps:
            clients.add_scopes()
        turn = _Turn()
        for app in self.apps.values():
            if app.new:
                clients.store(app, app.new)
                turn.end_if_long()
        db.session.commit()
        for consent in self.tokens.consents:
            if client := consent.app.client:
                refresh_tokens.store(consent, client)
                turn.end_if_long()
        db.session.commit()


class _Turn:
    def __init__(self) -> None:
        self._began = time.monotonic()

    def end_if_long(self) -> None:
        if time.monotonic() - self._began > TURN_SECONDS:
            db.session.commit()
            # A writer that waits for SQLite's lock asks again every 0.1 s.
            time.sleep(0.15)
            self._began = time.monotonic()


@contextmanager
def planned(clients_db: Path, auth_db: Path | None, zone: tzinfo | None) -> Iterator[Plan]:
    client_rows = files.clients(clients_db)
    token_rows = files.refresh_tokens(auth_db) if auth_db else []
    try:
        if not slots.is_on():
            raise Conflict(
                'Connect the BBS first, as a [forum] of the kind "kbs". pybbs names owners and'
                " members only by their place in its .PASSWDS."
            )
        yield Plan(client_rows, token_rows, zone)
    except IntegrityError:
        raise Conflict(
            "Something that was being imported was made here meanwhile. Run the command again."
        ) from None
    except OperationalError as error:
        cause = str(error.orig).splitlines()[0]
        raise Unavailable(f"The database failed: {cause}. Run the command again.") from None
    finally:
        db.session.close()
