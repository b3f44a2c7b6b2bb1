"""Token introspection (RFC 7662)."""

from typing import Any

from authlib.oauth2 import rfc7662

from core import clock
from core.runtime import settings
from models import Token, TokenKind
from oauth.clients import client_auth
from oauth.endpoints.grants import Reply
from oauth.errors import hints
from oauth.requests import ClientRequest
from oauth.tokens import claims
from oauth.tokens.effective_access import Access
from services import tokens
from services.apps import apis


class IntrospectionEndpoint(rfc7662.IntrospectionEndpoint):
    def create_endpoint_response(self, request: ClientRequest) -> Reply:
        # Read first, since its query brings the client that is most likely asking.
        token = tokens.find(request.payload.get("token") or "")
        access = _visible_access(request, token)
        if token is None or access is None:
            return 200, {"active": False}, []
        tokens.note_use(token.family)
        return 200, _describe(token, access), []


def _describe(token: Token, access: Access) -> dict[str, Any]:
    payload: dict[str, Any] = {
        "active": True,
        "iss": settings.issuer,
        "client_id": access.client.client_id,
        "scope": " ".join(access.scopes),
        "iat": clock.unix(token.created_at),
    }
    if token.kind is TokenKind.ACCESS:
        payload["token_type"] = "DPoP" if access.jkt else "Bearer"
    if access.jkt:
        payload["cnf"] = {"jkt": access.jkt}
    if token.expires_at:
        payload["exp"] = clock.unix(token.expires_at)
    if audience := access.resources:
        payload["aud"] = audience[0] if len(audience) == 1 else audience
    if user := access.user:
        payload["sub"] = user.sub
        if claims.allows(access.scopes, *claims.PROFILE_SCOPES):
            payload["username"] = user.username
    return payload


def _visible_access(request: ClientRequest, token: Token | None) -> Access | None:
    """A client sees its own tokens, and an API the access tokens that are meant for it."""
    credentials = client_auth.read_credentials(request)
    access = Access.of(token) if token else None
    if api := apis.find(credentials.client_id or ""):
        if not client_auth.match_secret(credentials, [api.secret_hash or ""]):
            raise client_auth.failed(hints.WRONG_SECRET)
        is_access_token = token and token.kind is TokenKind.ACCESS
        may_see = is_access_token and access and api.resource in access.resources
    else:
        owner = token.client if token else None
        client = client_auth.check(credentials, request, needs_secret=True, at_hand=owner)
        may_see = token and token.client_pk == client.id
    request.payload.require("token")
    return access if may_see else None
