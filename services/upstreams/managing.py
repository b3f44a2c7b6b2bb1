"""Adding, changing and removing providers in the browser."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, count
from typing import Any

from core.i18n import _
from core.settings.upstreams import Upstream
from core.storage.database import any_row
from models import User
from services import audit
from services.errors import Conflict, InvalidInput, NotFound
from services.permissions import require_admin
from services.upstreams import catalogue, groups, ways_in
from services.upstreams.catalogue import Entry
from services.upstreams.typed import ADDRESSES, fields_of, settings_from

MAX_SAVED = 20
MAX_APPS_NAMED = 10


class Outdated(Conflict):
    """The form was opened before another admin's change."""


class Unconfirmed(Conflict):
    """The change may cut people off from their accounts or apps."""

    def __init__(self, message: str, version: str) -> None:
        super().__init__(message)
        self.version = version


def find(upstream_id: str) -> Entry:
    if entry := catalogue.entries().get(upstream_id):
        return entry
    raise NotFound(_("There is no such provider."))


def find_saved(upstream_id: str) -> Entry:
    if (entry := find(upstream_id)).is_in_config:
        raise Conflict(_("This is set in the config file. Change it there."))
    return entry


def find_removable(upstream_id: str) -> Entry:
    """Also one of the config file, if it overrides saved settings: those can be removed."""
    return find(upstream_id) if upstream_id in catalogue.saved() else find_saved(upstream_id)


def free_id(kind: str) -> str:
    candidates = chain([kind], (f"{kind}-{number}" for number in count(2)))
    return next(each for each in candidates if each not in catalogue.entries())


def require_room() -> None:
    if len(catalogue.saved()) >= MAX_SAVED:
        raise Conflict(_("Up to %(limit)d providers can be saved. Remove one.", limit=MAX_SAVED))


def add(actor: User, kind: str, typed: Mapping[str, Any]) -> Upstream:
    """It starts off, so that it can be tested before members see it."""
    require_admin(actor)
    upstream = settings_from(kind, typed, saved=None)
    with catalogue.changing() as saved:
        require_room()
        if upstream.id in catalogue.entries():
            raise InvalidInput(id=_("Another provider has this ID. Choose another."))
        saved[upstream.id] = Entry(upstream, is_on=False)
        _record("added", actor, upstream, **_where(upstream))
    return upstream


def change(
    actor: User, upstream_id: str, typed: Mapping[str, Any], *, version: str, confirmed: str
) -> None:
    """Two versions: of the settings that the admin was shown, and of those they were warned of."""
    require_admin(actor)
    with catalogue.changing() as saved:
        entry = find_saved(upstream_id)
        if version != entry.version:
            raise Outdated(
                _("This provider was changed after you opened it. Save again to overwrite that.")
            )
        old = entry.upstream
        new = settings_from(old.kind, {**typed, "id": old.id}, old)
        changed = [name for name in fields_of(old.kind) if getattr(old, name) != getattr(new, name)]
        require_own_way_in(actor, entry, new)
        edited = replace(entry, upstream=new)
        if confirmed != edited.version and (losses := " ".join(_losses(old, new))):
            message = _("Nothing is saved yet. %(losses)s Save again to go on.", losses=losses)
            raise Unconfirmed(message, edited.version)
        saved[upstream_id] = edited
        _record("changed", actor, new, changed=changed, **_where(new))
    groups.apply()


def turn(actor: User, upstream_id: str, *, on: bool) -> None:
    require_admin(actor)
    with catalogue.changing() as saved:
        entry = find_saved(upstream_id)
        if entry.is_on != on:
            if not on:
                require_own_way_in(actor, entry)
            saved[upstream_id] = replace(entry, is_on=on)
            _record("turned_on" if on else "turned_off", actor, entry.upstream)
    groups.apply()


def remove(actor: User, upstream_id: str) -> None:
    """Its identities stay, so adding it again undoes this."""
    require_admin(actor)
    with catalogue.changing() as saved:
        require_own_way_in(actor, find_removable(upstream_id))
        _record("removed", actor, saved.pop(upstream_id).upstream)
    groups.apply()


def require_own_way_in(actor: User, entry: Entry, changed_to: Upstream | None = None) -> None:
    if entry.is_in_config or not entry.is_on:
        return
    if any_row(User.id == actor.id, ways_in.depends_on(entry.upstream, changed_to)):
        raise Conflict(_("It is your own only way in. Set a password for your account first."))


def _losses(old: Upstream, new: Upstream) -> Iterator[str]:
    if (counts := ways_in.count(old, new)).bound:
        yield _(
            "With another ID, address or list of tenants, it may no longer sign in those who have"
            " bound it. Bound accounts: %(bound)d. With no other way in: %(only)d.",
            bound=counts.bound,
            only=counts.only_way_in,
        )
    if apps := groups.apps_losing(old, new):
        yield _(
            "Its people will leave the group %(group)s, and be refused by the apps that ask for it"
            " under “User groups” (%(count)d): %(apps)s.",
            group=old.group,
            count=len(apps),
            apps=", ".join(apps[:MAX_APPS_NAMED] + ["…"] * (len(apps) > MAX_APPS_NAMED)),
        )


def _where(upstream: Upstream) -> dict[str, str]:
    """Whoever sets these decides who can sign in."""
    names = ("client_id", "mp_id", *ADDRESSES, "group")
    return {name: value for name in names if (value := getattr(upstream, name))}


def _record(event: str, actor: User, upstream: Upstream, **details: Any) -> None:
    audit.record(
        f"provider.{event}", actor=actor, provider=upstream.id, kind=upstream.kind, **details
    )
