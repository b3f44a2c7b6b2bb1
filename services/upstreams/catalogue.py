"""The providers: those of the config file, and those that an admin saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import cast

from flask import g

from core import crypto
from core.runtime import settings
from core.settings.upstreams import Upstream
from core.storage.database import db
from services.site import sealed

ROW = "upstreams"


@dataclass(frozen=True)
class Entry:
    upstream: Upstream
    # One that is off has no button and lets nobody in, but an admin can test it.
    is_on: bool
    is_in_config: bool = False

    @property
    def version(self) -> str:
        """It changes with any of the settings, and tells nothing of them."""
        values = self.upstream.model_dump(exclude={"ca_file"}, exclude_defaults=True)
        return crypto.keyed_digest(ROW, sealed.as_json(values))


def current() -> dict[str, Upstream]:
    """The providers that are on, by ID, in the order of their buttons."""
    return {id_: entry.upstream for id_, entry in entries().items() if entry.is_on}


def everything() -> dict[str, Upstream]:
    """Also those that are off."""
    return {id_: entry.upstream for id_, entry in entries().items()}


def entries() -> dict[str, Entry]:
    """The config file wins for the same ID."""
    first = declared()
    return first | {id_: entry for id_, entry in saved().items() if id_ not in first}


def declared() -> dict[str, Entry]:
    return {each.id: Entry(each, is_on=True, is_in_config=True) for each in settings.upstreams}


def saved() -> dict[str, Entry]:
    """Read once for each request or job, so that a change holds at once on every node."""
    if "saved_upstreams" not in g:
        rows = sealed.read(ROW) or []
        found = (Entry(Upstream.model_validate(row["settings"]), row["is_on"]) for row in rows)
        g.saved_upstreams = {entry.upstream.id: entry for entry in found}
    return cast(dict[str, Entry], g.saved_upstreams)


@contextmanager
def changing() -> Iterator[dict[str, Entry]]:
    """The saved providers, to be changed in place and committed. Other admins wait their turn."""
    sealed.lock(ROW)
    g.pop("saved_upstreams", None)
    changed = dict(saved())
    yield changed
    rows = [
        # A stored default would outlive a later release's better one.
        {"settings": entry.upstream.model_dump(exclude_defaults=True), "is_on": entry.is_on}
        for entry in changed.values()
    ]
    sealed.write(ROW, rows)
    db.session.commit()
    g.pop("saved_upstreams")
