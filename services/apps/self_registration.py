"""Apps that register themselves, with no account behind them: by a request, or by a document."""

from typing import Any

from core import clock, crypto
from core.i18n import _
from core.runtime import caller_network
from core.storage.database import any_row, commit_if_new, db
from models import Client, User
from services import apps, audit, site
from services.apps import Registration, client_secrets
from services.apps.app_details import AppDetails
from services.errors import Forbidden
from services.permissions import require_admin
from services.validation import raise_problems


def register_dynamic(details: AppDetails, metadata: dict[str, Any]) -> tuple[Registration, str]:
    """RFC 7591. Also returns the token that manages the registration."""
    token = crypto.new_token("pfm")
    client = Client(
        open_scopes=True,
        registration_token_hash=crypto.digest(token),
        registration_metadata=metadata,
    )
    return _register(client, details), token


def register_mastodon(
    name: str, redirect_uris: list[str], scopes: list[str], website: str
) -> Registration:
    details = AppDetails(
        name=name,
        homepage_url=website,
        confidential=True,
        redirect_uris=redirect_uris,
        grant_types=["authorization_code", "client_credentials"],
        scopes=scopes or ["read"],
        access_token_lifetime=None,
    )
    return _register(Client(default_scopes=["read"], parameters_in_query=True), details)


def find_managed(client_id: str, token: str) -> Client | None:
    """The client, if this is the token that manages it."""
    client = apps.find_active(client_id)
    stored = client and client.registration_token_hash
    return client if stored and crypto.equal(stored, crypto.digest(token)) else None


def replace(client: Client, details: AppDetails, metadata: dict[str, Any]) -> Registration:
    """RFC 7592. A client has a secret for as long as it is confidential and has no keys."""
    secret = None
    if not _needs_secret(details):
        client.secret_hash = client.old_secret_hash = None
    elif client.secret_hash is None:
        secret, client.secret_hash = client_secrets.generate()
    client.registration_metadata = metadata
    apps.change(client, details, actor=None)
    return Registration(client, secret)


def takes_documents() -> bool:
    """With registration closed, those that are known already go on working."""
    known = Client.document_stale_at.is_not(None), Client.deleted_at.is_(None)
    return site.current().open_registration or any_row(*known)


def store_document(url: str, client: Client | None, details: AppDetails, fresh_for: int) -> Client:
    """For an app whose client ID is the URL of its metadata document."""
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


def _register(client: Client, details: AppDetails) -> Registration:
    if not site.current().open_registration:
        raise Forbidden(_("This site does not let apps register themselves."))
    raise_problems(**details.problems())
    apps.REGISTRATIONS_BY_ADDRESS.spend(caller_network())

    client.client_id, secret = apps.new_client_id(), None
    details.apply_to(client)
    if _needs_secret(details):
        secret, client.secret_hash = client_secrets.generate()
    db.session.add(client)
    audit.record("app.registered", client=client)
    db.session.commit()
    return Registration(client, secret)


def _needs_secret(details: AppDetails) -> bool:
    return details.confidential and not (details.jwks or details.jwks_uri)


def _withdraws_something(details: AppDetails, client: Client) -> bool:
    """A document serves every site at once, so a mere addition must not sign all its users out."""
    return (
        details.confidential != client.confidential
        or details.require_dpop > client.require_dpop
        or not set(client.redirect_uris) <= set(details.redirect_uris)
    )
