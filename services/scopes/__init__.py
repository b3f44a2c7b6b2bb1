"""The scope catalogue: the built-in scopes, those in the config file, and those that admins add."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from sqlalchemy import true

from core.i18n import _, language
from core.runtime import settings
from core.storage.database import insert_if_new
from core.text import SCOPE_NAME
from models import StoredScope
from models.snapshots import Lookup
from services.scopes import builtin

MAX_SCOPES = 100

_STORED = Lookup(StoredScope, true())


@dataclass(frozen=True)
class Scope:
    name: str
    source: Literal["built-in", "config", "console"]
    descriptions: Mapping[str, str] = field(default_factory=dict)
    parent: str | None = None
    admin_only: bool = False

    @property
    def description(self) -> str:
        """In the reader's language, where there is one."""
        if self.source == "built-in":
            return _(self.descriptions["en"])
        return self.descriptions.get(language()) or self.descriptions.get("en") or self.name


def _built_in() -> Iterator[Scope]:
    for name, text in (builtin.IDENTITY | builtin.MCP_TOOLS).items():
        yield Scope(name, "built-in", {"en": text})
    tree = builtin.MASTODON | builtin.MASTODON_ADMIN
    for name, text in tree.items():
        stem = name.rpartition(":")[0]
        admin_only = name in builtin.MASTODON_ADMIN
        yield Scope(name, "built-in", {"en": text}, stem if stem in tree else None, admin_only)


BUILT_IN = {scope.name: scope for scope in _built_in()}
_FORUM = Scope(builtin.FORUM, "built-in", {"en": builtin.FORUM_WORDS})


class Catalogue(Mapping[str, Scope]):
    """Make one per request. It reads the database only for a name that is not built in."""

    def __getitem__(self, name: str) -> Scope:
        return BUILT_IN.get(name) or self._all[name]

    def __contains__(self, name: object) -> bool:
        return name in BUILT_IN or name in self._all

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def lineage(self, name: str) -> list[str]:
        """The scope, its parent, and so on upwards."""
        if name in BUILT_IN and BUILT_IN[name].parent is None:
            return [name]
        names = [name]
        while (scope := self.get(names[-1])) and scope.parent and scope.parent not in names:
            names.append(scope.parent)
        return names

    def covers(self, held: Collection[str], wanted: str) -> bool:
        """A scope covers itself and its descendants, but an ordinary one no admin-only one."""
        if wanted in held:
            return True
        above = (name for name in self.lineage(wanted) if name in held)
        return any(self.is_admin_only(name) == self.is_admin_only(wanted) for name in above)

    def is_admin_only(self, name: str) -> bool:
        if name in BUILT_IN:
            return BUILT_IN[name].admin_only
        return any(other in self and self[other].admin_only for other in self.lineage(name))

    def gives_standing(self) -> bool:
        """Whether `forum` is the built-in scope. Consent to a site's own was to something else."""
        return self[builtin.FORUM].source == "built-in"

    def describe(self, name: str) -> str:
        return self[name].description if name in self else name

    def common_and_rest(self) -> tuple[list[Scope], list[Scope]]:
        """The scopes that most apps choose from, and the long built-in lists that few need."""
        rest = [scope for scope in BUILT_IN.values() if scope.name not in builtin.IDENTITY]
        return [scope for scope in self.values() if scope not in rest], rest

    @cached_property
    def _all(self) -> dict[str, Scope]:
        scopes = dict(BUILT_IN)
        for item in settings.scopes:
            scope = Scope(item.name, "config", item.description, item.parent, item.admin_only)
            scopes.setdefault(item.name, scope)
        for row in sorted(_STORED.all(), key=lambda row: row.name):
            scope = Scope(row.name, "console", row.descriptions, row.parent, row.admin_only)
            scopes.setdefault(row.name, scope)
        for api in settings.apis:
            for name in api.scopes:
                scopes.setdefault(name, Scope(name, "config"))
        scopes.setdefault(_FORUM.name, _FORUM)
        return scopes


def split(*texts: str) -> list[str]:
    """Scope names in their order, once each. PHP clients separate them with commas."""
    return list(dict.fromkeys(" ".join(texts).replace(",", " ").split()))


def is_well_formed(name: str) -> bool:
    return bool(re.fullmatch(SCOPE_NAME, name))


def adopt(names: list[str]) -> None:
    """Add the well-formed names that the catalogue lacks. The caller checks rights and commits."""
    catalogue = Catalogue()
    for name in names[:MAX_SCOPES]:
        if is_well_formed(name) and name not in catalogue:
            insert_if_new(StoredScope, name=name)


def name_problem(names: list[str]) -> str | None:
    if all(map(is_well_formed, names)):
        return None
    return _("A scope name has up to 64 ASCII letters, digits and _ . : / -.")


def list_problem(names: list[str]) -> str | None:
    if not names:
        return _("Choose at least one scope.")
    if len(names) > MAX_SCOPES:
        return _("Choose at most %(limit)d scopes.", limit=MAX_SCOPES)
    catalogue = Catalogue()
    for name in names:
        if name not in catalogue:
            return _("There is no scope named %(name)s.", name=ascii(name[:64]))
    return None
