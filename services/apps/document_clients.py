"""Storing the apps whose client ID is the URL of their metadata document."""

from core import clock
from core.storage.database import any_row, commit_if_new, db
from models import Client, User
from services import apps, audit, site
from services.apps.app_details import AppDetails
from services.permissions import require_admin
from services.validation import raise_problems


def are_offered() -> bool:
    """With registration closed, those that are known already go on working."""
    known = Client.document_stale_at.is_not(None), Client.deleted_at.is_(None)
    return site.current().open_registration or any_row(*known)


def store(url: str, client: Client | None, details: AppDetails, fresh_for: int) -> Client:
    raise_problems(**details.problems())
    if client is None:
        client = Client(client_id=url, open_scopes=True)
        audit.record("app.registered", client=client)
    elif _withdraws_something(details, client):
        apps.revoke_everything(client)
        audit.record("app.updated", client=client, revoked_tokens=True)
    with db.session.no_autoflush:
        details.apply_to(client)
    client.document_stale_at = clock.after(fresh_for)
    if not commit_if_new():
        # Another request has stored it first.
        return apps.get_active(url)
    return client


def set_pinned(actor: User, client: Client, pinned: bool) -> None:
    require_admin(actor)
    client.document_pinned = pinned
    action = "app.document_pinned" if pinned else "app.document_unpinned"
    audit.record(action, actor=actor, client=client)
    db.session.commit()


def _withdraws_something(details: AppDetails, client: Client) -> bool:
    """A document serves every site at once, so a mere addition must not sign all its users out."""
    return (
        details.confidential != client.confidential
        or details.require_dpop > client.require_dpop
        or not set(client.redirect_uris) <= set(details.redirect_uris)
    )
