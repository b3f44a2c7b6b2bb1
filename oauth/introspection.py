"""Token introspection (RFC 7662)."""

from typing import Any

from authlib.oauth2 import rfc7662

from core import clock
from core.runtime import settings
from models import Token, TokenKind
from oauth import claims, client_auth, hints
from oauth.grants import Reply
from oauth.requests import ClientRequest
from services import apis, tokens


class IntrospectionEndpoint(rfc7662.IntrospectionEndpoint):
    def create_endpoint_response(self, request: ClientRequest) -> Reply:
        token = _visible_token(request)
        if token is None or not token.is_active:
            return 200, {"active": False}, []
        tokens.note_use(token.family)
        return 200, self.create_introspection_payload(token), []

    def create_introspection_payload(self, token: Token) -> dict[str, Any]:
        payload: dict[str, Any] = {
            "active": True,
            "iss": settings.issuer,
            "client_id": token.client.client_id,
            "scope": " ".join(token.scopes),
            "iat": clock.unix(token.created_at),
        }
        if token.kind is TokenKind.ACCESS:
            payload["token_type"] = "DPoP" if token.jkt else "Bearer"
        if token.jkt:
            payload["cnf"] = {"jkt": token.jkt}
        if token.expires_at:
            payload["exp"] = clock.unix(token.expires_at)
        if token.resources:
            payload["aud"] = token.resources[0] if len(token.resources) == 1 else token.resources
        if user := token.user:
            payload["sub"] = user.sub
            if claims.allows(token.scopes, *claims.PROFILE_SCOPES):
                payload["username"] = user.username
        return payload


def _visible_token(request: ClientRequest) -> Token | None:
    """A client sees its own tokens, and an API the access tokens that are meant for it."""
    credentials = client_auth.read_credentials(request)
    # Read first, since its query brings the client that is most likely asking.
    token = tokens.find(request.payload.get("token") or "")
    if api := apis.find(credentials.client_id or ""):
        if not client_auth.match_secret(credentials, [api.secret_hash or ""]):
            raise client_auth.failed(hints.WRONG_SECRET)
        may_see = token and token.kind is TokenKind.ACCESS and api.resource in token.resources
    else:
        owner = token.client if token else None
        client = client_auth.check(credentials, request, needs_secret=True, at_hand=owner)
        may_see = token and token.client_pk == client.id
    request.payload.require("token")
    return token if may_see else None
