"""Adding, changing and removing providers in the browser."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, count
from typing import Any

from core.i18n import _
from core.settings.upstreams import Upstream
from models import User
from services import audit
from services.errors import Conflict, InvalidInput, NotFound
from services.permissions import require_admin
from services.upstreams import catalogue, groups, identities, providers, ways_in
from services.upstreams.catalogue import Entry
from services.upstreams.typed import ADDRESSES, fields_of, settings_from

MAX_SAVED = 20


class Outdated(Conflict):
    """The form was opened before another admin's change."""


class Unconfirmed(Conflict):
    """The change may cut people off from their accounts."""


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
    actor: User, upstream_id: str, typed: Mapping[str, Any], *, version: str, is_confirmed: bool
) -> None:
    """`version` is that of the settings which the admin was shown."""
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
        if providers.origin(new) != providers.origin(old):
            require_own_way_in(actor, entry)
            if not is_confirmed:
                _require_nobody_bound(old)
        saved[upstream_id] = replace(entry, upstream=new)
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


def require_own_way_in(actor: User, entry: Entry) -> None:
    if entry.is_in_config or not entry.is_on:
        return
    theirs = (each for each in identities.of(actor) if each.upstream_id == entry.upstream.id)
    if not all(ways_in.has_another(actor, besides=identity) for identity in theirs):
        raise Conflict(_("It is your own only way in. Set a password for your account first."))


def _require_nobody_bound(upstream: Upstream) -> None:
    if (counts := ways_in.count(upstream)).bound:
        raise Unconfirmed(
            _(
                "Nothing is saved yet. With another ID or address it counts as another provider,"
                " and people may have to bind it again. Bound accounts: %(bound)d. With no other"
                " way in: %(only)d. Save again to go on.",
                bound=counts.bound,
                only=counts.only_way_in,
            )
        )


def _where(upstream: Upstream) -> dict[str, str]:
    """Whoever sets these decides who can sign in."""
    names = ("client_id", "mp_id", *ADDRESSES, "group")
    return {name: value for name in names if (value := getattr(upstream, name))}


def _record(event: str, actor: User, upstream: Upstream, **details: Any) -> None:
    audit.record(
        f"provider.{event}", actor=actor, provider=upstream.id, kind=upstream.kind, **details
    )
