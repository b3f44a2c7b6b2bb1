"""The groups that providers put their people in.

They are copied to the account's own row, with their ends, so checking a token asks nothing more.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from sqlalchemy import ColumnElement, and_, false, or_, select
from sqlalchemy.orm import selectinload
from sqlalchemy.orm.attributes import flag_modified

from core import clock
from core.serving.scheduler import Job
from core.settings.upstreams import Upstream
from core.storage.database import any_row, db, lock_rows
from core.text import comparison_key
from models import Client, Identity, User
from services.upstreams import catalogue, providers

BATCH_SIZE = 500


@dataclass(frozen=True)
class Offer:
    """A provider whose group an app lets in."""

    upstream_id: str
    is_bound: bool


def offers(client: Client, user: User) -> list[Offer]:
    allowed = set(map(comparison_key, client.allowed_groups))
    return [
        Offer(each.id, any_row(Identity.user_id == user.id, providers.identities_at(each)))
        for each in _with_a_group()
        if comparison_key(each.group) in allowed
    ]


def apps_losing(old: Upstream, new: Upstream) -> list[str]:
    """The names of the apps that let the provider's people in by its old group, and not its new."""
    before, after = comparison_key(old.group), comparison_key(new.group)
    if before in ("", after):
        return []
    apps = db.session.execute(select(Client.name, Client.allowed_groups).order_by(Client.id))
    return [
        name
        for name, allowed in apps
        if {before, after} & {*map(comparison_key, allowed)} == {before}
    ]


def refresh(user: User) -> None:
    """The caller has locked the account's row, and commits."""
    _follow_settings(user, _identities_of([user.id]))


def apply() -> None:
    """Bring every account in line with the providers in force."""
    outdated = select(Identity.user_id).where(_is_outdated()).distinct().order_by(Identity.user_id)
    user_ids = db.session.scalars(outdated).all()
    for start in range(0, len(user_ids), BATCH_SIZE):
        batch = user_ids[start : start + BATCH_SIZE]
        lock_rows(User.sub, User.id.in_(batch))
        for user, theirs in groupby(_identities_of(batch), lambda identity: identity.user):
            _follow_settings(user, theirs)
        db.session.commit()


# For a sign-in that crossed an admin's change, and a change whose request was cut short.
JOB = Job("provider-groups", 300, apply)


def _identities_of(user_ids: Sequence[int]) -> Sequence[Identity]:
    query = (
        select(Identity).where(Identity.user_id.in_(user_ids)).options(selectinload(Identity.keys))
    )
    # What was read before the lock may be out of date, in the accounts too.
    query = query.order_by(Identity.user_id, Identity.id).execution_options(populate_existing=True)
    return db.session.scalars(query).all()


def _follow_settings(user: User, identities: Iterable[Identity]) -> None:
    ends: dict[str, list[int]] = {}
    for identity in identities:
        upstream = providers.taking(identity)
        identity.group_name = upstream.group if upstream else ""
        identity.group_days = upstream.group_days if upstream else 0
        if identity.group_name:
            end = identity.group_ends_at
            ends.setdefault(identity.group_name, []).append(clock.unix(end) if end else 0)
    latest = {name: max(each) if all(each) else None for name, each in ends.items()}
    user.provider_groups = latest or None
    # Written even if it was None when read: with no identity left, nothing has read it again.
    flag_modified(user, "provider_groups")


def _with_a_group() -> list[Upstream]:
    return [upstream for upstream in catalogue.current().values() if upstream.group]


def _is_outdated() -> ColumnElement[bool]:
    given, differs = [], []
    for upstream in _with_a_group():
        given.append(ways := providers.identities_at(upstream))
        is_same = Identity.group_name == upstream.group, Identity.group_days == upstream.group_days
        differs.append(ways & ~and_(*is_same))
    return or_(*differs, (Identity.group_name != "") & ~or_(false(), *given))
