"""Consent: what each user has allowed each app."""

from sqlalchemy import bindparam, select
from sqlalchemy.orm import contains_eager

from core import clock
from core.i18n import _
from core.storage.database import db, insert_if_new
from models import Client, Grant, User
from models.snapshots import Lookup, stored
from services import audit
from services.errors import NotFound
from services.paging import PAGE_SIZE, Page, matching, paginate
from services.permissions import has_admin_power
from services.scopes import Catalogue
from services.tokens import usage

_BY_ID = Lookup(Grant, Grant.id == bindparam("id"), Grant.user, Grant.client)
_CURRENT = Lookup(
    Grant,
    (Grant.user_id == bindparam("user"))
    & (Grant.client_pk == bindparam("client"))
    & (Grant.client_epoch == bindparam("epoch"))
    & Grant.revoked_at.is_(None),
)


def find(user: User, client: Client) -> Grant | None:
    """A snapshot."""
    return _CURRENT.first(user=user.id, client=client.id, epoch=client.epoch)


def find_by_id(grant_id: int) -> Grant | None:
    """A snapshot."""
    return _BY_ID.first(id=grant_id)


def list_own(actor: User, search: str = "", page: int = 1, size: int = PAGE_SIZE) -> Page[Grant]:
    """The apps that the actor has authorized, the most recently used first."""
    query = (
        select(Grant)
        .join(Grant.client)
        .options(contains_eager(Grant.client).joinedload(Client.organization))
        .where(Grant.user_id == actor.id, Grant.revoked_at.is_(None))
        .where(Grant.client_epoch == Client.epoch, matching(search, Client.name_key))
        .order_by(Grant.last_used_at.desc(), Grant.id.desc())
    )
    return paginate(query, page, size)


def includes(grant: Grant, scopes: list[str], resources: list[str]) -> bool:
    catalogue = Catalogue()
    return all(
        catalogue.covers(grant.resources.get(resource, ()), scope)
        for resource in resources or [""]
        for scope in scopes
    )


def scopes_in_force(
    client: Client, user: User | None, scopes: list[str], catalogue: Catalogue | None = None
) -> list[str]:
    """Those of the granted scopes that still count. One may be gone since, or admin-only."""
    catalogue = Catalogue() if catalogue is None else catalogue
    known = [name for name in scopes if name in catalogue]
    ordinary = [name for name in known if not catalogue.is_admin_only(name)]
    if ordinary == known or user is None or client.open_scopes:
        return ordinary
    return known if has_admin_power(user) else ordinary


def give(user: User, client: Client, scopes: list[str], resources: list[str]) -> Grant:
    """Record consent, adding to whatever the user has allowed this app before."""
    while (grant := find(user, client)) is None:
        insert_if_new(Grant, user_id=user.id, client_pk=client.id, client_epoch=client.epoch)
    if not includes(grant, scopes, resources):
        grant = stored(grant)
        stored(client).was_used = True
        widen(grant, scopes, resources)
        audit.record("grant.given", actor=user, user=user, client=client, scopes=scopes)
    usage.note(grant, is_authorization=True)
    return grant


def widen(grant: Grant, scopes: list[str], resources: list[str]) -> None:
    grant.scopes = list(dict.fromkeys(grant.scopes + scopes))
    grant.resources = grant.resources | {
        resource: sorted({*grant.resources.get(resource, ()), *scopes})
        for resource in resources or [""]
    }


def get_own(actor: User, grant_id: int) -> Grant:
    grant = db.session.get(Grant, grant_id)
    if grant is None or grant.user_id != actor.id or grant.revoked_at:
        raise NotFound(_("You have not authorized this app."))
    return grant


def revoke(actor: User, grant_id: int) -> None:
    """End the app's tokens and codes for this user, and forget the consent."""
    grant = get_own(actor, grant_id)
    grant.revoked_at = clock.now()
    audit.record("grant.revoked", actor=actor, user=actor, client=grant.client)
    db.session.commit()
