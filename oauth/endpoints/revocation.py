"""Token revocation (RFC 7009)."""

from typing import Any

from authlib.oauth2 import rfc7009

from models import Token
from oauth.clients import client_auth
from oauth.errors import UnauthorizedClient, hints
from oauth.requests import ClientRequest
from services import tokens


class RevocationEndpoint(rfc7009.RevocationEndpoint):
    def authenticate_endpoint_client(self, request: ClientRequest) -> str | None:
        """Holding a token is enough to give it up, but a secret that is sent must be right."""
        credentials = client_auth.read_credentials(request)
        if credentials.method != "none":
            client_auth.check(credentials, request, needs_secret=True)
        return credentials.client_id

    def authenticate_token(self, request: ClientRequest, client_id: str | None) -> Token | None:
        # `token_type_hint` is not needed: one look-up finds either kind.
        value = request.payload.get("token")
        token = tokens.find(value) if value else None
        if token and token.is_revoked:
            return None
        is_foreign = token is not None and client_id not in (None, token.client.client_id)
        if request.is_authenticated and (value is None or is_foreign):
            raise UnauthorizedClient(
                "You are not authorized to revoke this token",
                hint=hints.ANOTHER_CLIENTS if is_foreign else hints.NO_TOKEN_TO_REVOKE,
                status=403,
            )
        return None if is_foreign else token

    def revoke_token(self, token: Token, request: Any) -> None:
        tokens.revoke(token)
