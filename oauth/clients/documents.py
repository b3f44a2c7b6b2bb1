"""Client ID metadata documents: a client is named by a URL, at which it describes itself."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from core import clock
from core.i18n import _
from core.outbound import untrusted
from core.outbound.http_client import Failed
from core.runtime import caller_network
from core.storage.database import db
from core.storage.records import Records
from core.text import is_document_url
from models import Client, User
from models.snapshots import stored
from oauth.clients import client_metadata
from oauth.clients.client_metadata import refusal
from oauth.errors import (
    DocumentRefused,
    InvalidClientMetadata,
    ProtocolError,
    Unreachable,
    hints,
    refusals,
)
from services import apps, site
from services.apps import apis, self_registration
from services.errors import InvalidInput
from services.limits.throttle import Limit
from services.permissions import require_admin

# While a document's host fails, its last good copy serves this long past its time.
GRACE = timedelta(days=7)
FETCHES_BY_ADDRESS = Limit("document-fetch", 60, minutes=10)
FETCHES_BY_HOST = Limit("document-fetch-host", 60, minutes=1)

# While one request tries for a new copy, or for a minute after it has failed, the rest do not.
_attempts = Records(bool, prefix="document-fetch", lifetime=60)


def find_client(client_id: str, at_hand: Client | None = None) -> Client | None:
    """The active client with this ID. A document is fetched if our copy is stale or missing.

    `at_hand` is a client that this request has read already, which may be the one.
    """
    is_at_hand = at_hand is not None and at_hand.client_id == client_id
    client = at_hand if is_at_hand else apps.find_snapshot(client_id)
    if client is None:
        is_new = is_document_url(client_id) and site.current().open_registration
        return _fetch(client_id, None) if is_new else None
    if not client.is_active:
        return None
    stale_at = None if client.document_pinned else client.document_stale_at
    if stale_at is None or stale_at > clock.now():
        return client
    if clock.now() > stale_at + GRACE:
        return _fetch(client_id, stored(client))
    return _renew(stored(client)) if _attempts.put_if_new(client_id, True) else client


def pin(actor: User, url: str, document: dict[str, Any] | None) -> Client:
    """Store the given document, or else the one that is served now, and fetch it no more."""
    require_admin(actor)
    if not is_document_url(url):
        raise InvalidInput(url=_("Enter the document's full https:// address, with its path."))
    client = apps.find(url)
    if client and client.deleted_at:
        raise InvalidInput(url=_("That client ID is not available."))
    try:
        client = _fetch(url, client) if document is None else _store(url, client, document, 0)
    except ProtocolError as error:
        raise InvalidInput(document=error.description) from None
    self_registration.set_pinned(actor, client, True)
    return client


def _renew(client: Client) -> Client:
    client_id = client.client_id
    try:
        return _fetch(client_id, client)
    except Unreachable as error:
        refusals.report("document", client_id, error)
        return client
    except DocumentRefused:
        # Its owner has withdrawn or broken it, so the copy serves no longer.
        client.document_stale_at = clock.now() - GRACE
        db.session.commit()
        raise


def _fetch(url: str, client: Client | None) -> Client:
    if client is None:
        FETCHES_BY_ADDRESS.spend(caller_network())
    try:
        # A known client has an allowance that no stranger can spend on other paths of its host.
        if not FETCHES_BY_HOST.on(url if client else urlsplit(url).hostname).add():
            raise Failed("too many fetches in a minute")
        document = untrusted.get_json(url)
    except Failed as failure:
        kind = DocumentRefused if isinstance(failure, untrusted.Gone) else Unreachable
        raise kind(
            f"Fetching the client's metadata document failed: it met {failure}",
            hint=hints.DOCUMENT_UNREACHABLE,
        ) from None
    return _store(url, client, document.content, document.fresh_for)


def _store(url: str, client: Client | None, document: dict[str, Any], fresh_for: int) -> Client:
    try:
        metadata = _read(url, document)
        details = metadata.applied_to(client) if client else metadata.details()
        with client_metadata.as_protocol_errors():
            return self_registration.store_document(url, client, details, fresh_for)
    except InvalidClientMetadata as error:
        raise DocumentRefused(
            f"The client's metadata document is not valid. {error.description}",
            hint=hints.DOCUMENT_INVALID,
        ) from None


def _read(url: str, document: dict[str, Any]) -> client_metadata.Metadata:
    if document.get("client_id") != url:
        raise refusal("client_id", "It must be the document's own URL, exactly")
    # Tokens name their client and their audience by URL, and the two must not be confused.
    if url in apis.own_resources() or apis.find_by_resource(url):
        raise refusal("client_id", "It is the URL of an API")
    if "client_secret" in document or "client_secret_expires_at" in document:
        raise refusal("client_secret", "A public document cannot have a secret")
    defaults = {"client_name": urlsplit(url).hostname}
    method = {"token_endpoint_auth_method": _method(document)}
    return client_metadata.read(defaults | document | method)


def _method(document: dict[str, Any]) -> str:
    """The method that it names, or else the stronger of those that it lists and can do."""
    listed = document.get("token_endpoint_auth_methods_supported")
    offered = listed if isinstance(listed, list) and listed else ["none"]
    has_keys = "jwks" in document or "jwks_uri" in document
    usable = ["private_key_jwt", "none"] if has_keys else ["none", "private_key_jwt"]
    named = document.get("token_endpoint_auth_method")
    chosen = named or next((method for method in usable if method in offered), None)
    if chosen not in usable or any(str(method).startswith("client_secret") for method in offered):
        raise refusal("token_endpoint_auth_method", "Use private_key_jwt or none")
    return str(chosen)
