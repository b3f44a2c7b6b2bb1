"""Client authentication (RFC 6749 §2.3)."""

import base64
from typing import NamedTuple
from urllib.parse import unquote_plus

from models import Client
from oauth.clients import assertions, documents
from oauth.errors import InvalidClient, InvalidRequest, hints
from oauth.errors.hints import Hint
from oauth.requests import ClientRequest
from services.apps import client_secrets
from services.limits import rations


class Credentials(NamedTuple):
    client_id: str | None
    # Each way in which the secret may have been meant; empty if none was sent.
    secrets: list[str]
    method: str
    assertion: str | None = None


def read_credentials(request: ClientRequest) -> Credentials:
    credentials, assertion = _read_secret(request), request.payload.get("client_assertion")
    if assertion is None:
        return credentials
    if request.payload.get("client_assertion_type") != assertions.TYPE:
        raise InvalidRequest(f"client_assertion_type must be {assertions.TYPE}")
    if credentials.secrets:
        raise InvalidRequest("Send a secret or an assertion, not both")
    client_id = credentials.client_id or assertions.named_client(assertion)
    return Credentials(client_id, [], "private_key_jwt", assertion)


def authenticate(request: ClientRequest, *, needs_secret: bool) -> Client:
    return check(read_credentials(request), request, needs_secret=needs_secret)


def check(
    credentials: Credentials,
    request: ClientRequest,
    *,
    needs_secret: bool,
    at_hand: Client | None = None,
) -> Client:
    client = documents.find_client(credentials.client_id or "", at_hand)
    matched = None
    if credentials.secrets:
        matched = match_secret(credentials, client.secret_hashes if client else [])
    if client is None:
        raise failed(hints.APP_DISABLED)
    if credentials.secrets and matched is None:
        raise failed(_why_wrong(client, credentials))
    if matched:
        client_secrets.note_use(client, matched)
        rations.charge_to_app(client)
    elif credentials.assertion:
        if not client.has_keys:
            raise failed(hints.NO_KEYS_REGISTERED)
        assertions.verify(credentials.assertion, client, request.call)
    elif client.confidential or (needs_secret and not _is_excused(client, request)):
        raise failed(hints.KEYS_NOT_SECRET if client.has_keys else hints.NO_SECRET_SENT)
    request.client, request.auth_method = client, credentials.method
    return client


def match_secret(credentials: Credentials, stored: list[str]) -> str | None:
    return client_secrets.verify(credentials.client_id or "", stored, credentials.secrets)


def failed(hint: Hint) -> InvalidClient:
    return InvalidClient("Client authentication failed", hint=hint)


def _is_excused(client: Client, request: ClientRequest) -> bool:
    """Its secret was empty at pybbs. It is a public client as any other, whose codes need PKCE."""
    return client.secret_hash is None and request.rules.is_lenient_to(client)


def _why_wrong(client: Client, credentials: Credentials) -> Hint:
    if client.has_keys:
        return hints.KEYS_NOT_SECRET
    if client.secret_hash is None:
        return hints.NO_SECRET_REGISTERED
    old = client.old_secret_hash
    was_right = old is not None and client_secrets.matches(old, credentials.secrets)
    return hints.OLD_SECRET if was_right else hints.WRONG_SECRET


def _read_secret(request: ClientRequest) -> Credentials:
    client_id, secret = request.payload.get("client_id"), request.payload.get("client_secret")
    basic = _read_basic(request.call.authorization or "")
    if basic and client_id not in (None, basic.client_id):
        raise InvalidRequest("client_id differs between the Authorization header and the body")
    if basic and basic.secrets:
        # Some clients send their secret both ways, which is harmless while the two agree.
        if secret and secret not in basic.secrets:
            raise InvalidClient(
                "client_secret differs between the Authorization header and the body"
            )
        return basic
    client_id = basic.client_id if basic else client_id
    if secret:
        return Credentials(client_id, [secret], "client_secret_post")
    return Credentials(client_id, [], "none")


def _read_basic(header: str) -> Credentials | None:
    scheme, _, encoded = header.strip().partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        pair = base64.b64decode(encoded.strip() + "==").decode()
    except ValueError:
        raise InvalidClient("The Basic credentials are not Base64 of UTF-8 text") from None
    name, _, secret = pair.partition(":")
    if not name and not secret:
        return None
    # RFC 6749 §2.3.1 has clients form-encode both halves, and many do not.
    spellings = [secret, unquote_plus(secret)] if secret else []
    return Credentials(unquote_plus(name), spellings, "client_secret_basic")
