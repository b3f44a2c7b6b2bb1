"""Dynamic client registration (RFC 7591) and its management (RFC 7592)."""

from typing import Any

from core import clock
from core.runtime import settings
from models import Client
from oauth.clients import client_metadata
from oauth.clients.client_metadata import WIRE_NAMES, as_protocol_errors, refusal
from oauth.errors import InvalidToken
from services import apps
from services.apps import Registration, client_secrets, self_registration


def register(body: dict[str, Any]) -> dict[str, Any]:
    metadata = client_metadata.read(body)
    with as_protocol_errors():
        registration, token = self_registration.register_dynamic(
            metadata.details(), metadata.echoed()
        )
    return _describe(registration, token)


def read(client_id: str, token: str) -> dict[str, Any]:
    return _describe(Registration(_managed(client_id, token), None), token)


def update(client_id: str, token: str, body: dict[str, Any]) -> dict[str, Any]:
    client, metadata = _managed(client_id, token), client_metadata.read(body)
    if body.get("client_id") != client_id:
        raise refusal("client_id", "Repeat the client's own ID")
    secret = body.get("client_secret")
    if secret and not client_secrets.verify(client_id, client.secret_hashes, [str(secret)]):
        raise refusal("client_secret", "It cannot be changed")
    details = metadata.applied_to(client)
    with as_protocol_errors():
        return _describe(self_registration.replace(client, details, metadata.echoed()), token)


def delete(client_id: str, token: str) -> None:
    apps.retire(_managed(client_id, token), actor=None)


def _managed(client_id: str, token: str) -> Client:
    client = self_registration.find_managed(client_id, token)
    if client is None:
        raise InvalidToken("The registration access token is not valid for this client")
    return client


def _describe(registration: Registration, token: str) -> dict[str, Any]:
    client = registration.client
    described = {
        **client.registration_metadata,
        "client_id": client.client_id,
        "client_id_issued_at": clock.unix(client.created_at),
        "client_secret": registration.secret,
        "client_secret_expires_at": 0 if client.secret_hash else None,
        "registration_access_token": token,
        "registration_client_uri": f"{settings.issuer}/oauth/register/{client.client_id}",
        **{wire: getattr(client, name) or None for name, wire in WIRE_NAMES.items()},
        "jwks": client.jwks,
        "jwks_uri": client.jwks_uri,
        "redirect_uris": client.redirect_uris,
        "grant_types": client.grant_types,
        "response_types": client.response_types,
        "scope": " ".join(client.scopes),
    }
    # The TypeScript MCP SDK refuses a null or an empty string.
    return {name: value for name, value in described.items() if value not in (None, "")}
