"""Pushed authorization requests (RFC 9126), from their check until a browser brings them."""

from dataclasses import replace

from core import clock
from core.storage.records import Records
from oauth.authorization.request import AuthorizationRequest
from oauth.errors import InvalidRequestUri, hints

LIFETIME = 90
PREFIX = "urn:ietf:params:oauth:request_uri:"

_pushed = Records(AuthorizationRequest, prefix="par", lifetime=LIFETIME)


def add(request: AuthorizationRequest, lifetime: int = LIFETIME) -> str:
    return PREFIX + _pushed.add(request, lifetime)


def take(client_id: str, request_uri: str) -> AuthorizationRequest:
    handle = request_uri.removeprefix(PREFIX)
    request = _pushed.find(handle)
    if request is None or request.client_id != client_id or not _pushed.claim(handle):
        raise InvalidRequestUri(
            "request_uri must be an unused, recent one from /oauth/par", hint=hints.PAR_UNKNOWN
        )
    return replace(request, began_at=clock.now())
