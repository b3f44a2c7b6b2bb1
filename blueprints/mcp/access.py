"""Who is calling `/mcp`, and the challenge that tells a refused client what to ask for."""

from collections.abc import Iterable
from dataclasses import dataclass

from flask import Response, make_response

from blueprints.web.json import current_call
from core.runtime import settings
from models import User
from oauth.errors import BearerError, InsufficientScope
from oauth.tokens import bearer, claims

# Every request needs one of these.
BASE_SCOPES = ("profile", "profile:read")


@dataclass(frozen=True)
class Caller:
    user: User
    client_id: str
    scopes: list[str]
    is_bound: bool

    def holds(self, scope: str) -> bool:
        any_of = BASE_SCOPES if scope in BASE_SCOPES else [scope]
        return claims.allows(self.scopes, *any_of)

    def require(self, scopes: Iterable[str] = ()) -> None:
        wanted = dict.fromkeys([BASE_SCOPES[0], *scopes])
        if missing := [scope for scope in wanted if not self.holds(scope)]:
            # Some clients ask for exactly what the challenge names, and would lose the rest.
            error = InsufficientScope([*self.scopes, *missing])
            error.scheme = "DPoP" if self.is_bound else "Bearer"
            raise error


def authenticate() -> Caller:
    access = bearer.authenticate(current_call())
    return Caller(
        bearer.require_user(access), access.client.client_id, access.scopes, access.jkt is not None
    )


def challenge(error: BearerError) -> Response:
    metadata_url = f"{settings.issuer}/.well-known/oauth-protected-resource/mcp"
    headers = {"WWW-Authenticate": error.challenge(resource_metadata=metadata_url)}
    return make_response(error.fields(), error.status_code, headers)
