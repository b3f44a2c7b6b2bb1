"""What only an admin does with apps."""

from sqlalchemy import ColumnElement, true

from core import clock
from core.i18n import _
from core.storage.database import db
from models import Client, User
from services import apps, audit, scopes
from services.apps.app_details import AppDetails
from services.errors import NotFound
from services.paging import PAGE_SIZE, Page, paginate
from services.permissions import require_admin

FILTERS: dict[str, ColumnElement[bool]] = {
    "review": Client.review_requested_at.is_not(None),
    "verified": Client.verified_at.is_not(None),
    "self-registered": Client.organization_id.is_(None) & ~Client.declared,
    "disabled": Client.disabled_at.is_not(None),
}


def list_all(
    actor: User, search: str = "", page: int = 1, size: int = PAGE_SIZE, show: str = ""
) -> Page[Client]:
    require_admin(actor)
    query = apps.search_query(search).where(FILTERS.get(show, true()))
    if show == "review":
        query = query.order_by(None).order_by(Client.review_requested_at, Client.id)
    return paginate(query, page, size)


def get(actor: User, row_id: int) -> Client:
    require_admin(actor)
    client = db.session.get(Client, row_id)
    if client is None or client.deleted_at:
        raise NotFound(_("There is no such app."))
    return client


def register(actor: User, details: AppDetails) -> Client:
    """Register a client with no secret. A new scope name joins the catalogue with it."""
    require_admin(actor)
    scopes.adopt(details.scopes)
    return apps.register(actor, details, with_secret=False).client


def update(actor: User, client: Client, details: AppDetails) -> None:
    require_admin(actor)
    scopes.adopt(details.scopes)
    apps.update(actor, client, details)


def set_enabled(actor: User, client: Client, enabled: bool) -> None:
    """Disabling revokes everything, and enabling brings none of it back."""
    require_admin(actor)
    client.disabled_at = None if enabled else clock.now()
    client.disabled_by_admin = not enabled
    if not enabled:
        apps.revoke_everything(client)
    audit.record("app.enabled" if enabled else "app.disabled", actor=actor, client=client)
    db.session.commit()
