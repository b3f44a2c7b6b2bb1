"""What a token allows now, which is less than it was issued with if a rule has tightened since."""

from dataclasses import dataclass
from typing import Self

from models import Client, Token, User
from oauth.requests import resources
from services.tokens import grants


@dataclass(frozen=True)
class Access:
    client: Client
    user: User | None
    scopes: list[str]
    resources: list[str]
    # The thumbprint of the DPoP key that the token is bound to.
    jkt: str | None

    @classmethod
    def of(cls, token: Token) -> Self | None:
        """None if the token is dead, or has lost all of its scopes or all of its audience."""
        if not token.is_active:
            return None
        client, user = token.client, token.user
        scopes = grants.scopes_in_force(client, user, token.scopes)
        audience = token.resources if user else resources.trusting(client, token.resources)
        # An empty audience would stand for this server.
        if not scopes or (token.resources and not audience):
            return None
        return cls(client, user, scopes, audience, token.jkt)
