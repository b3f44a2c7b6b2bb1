"""A request that a client sends straight to us, and not through a browser."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from authlib.oauth2.rfc6749 import OAuth2Request

from models import Client
from oauth.requests.parameters import Parameters
from services.apps.app_details import GRANT_TYPES


@dataclass(frozen=True)
class TokenRules:
    """How an endpoint narrows what the engine would accept. Only a client's setting widens it."""

    grant_types: tuple[str, ...] = GRANT_TYPES
    needs_secret: bool = False
    # A lenient client's request is read as pybbs read it.
    allows_leniency: bool = False

    def is_lenient_to(self, client: Client) -> bool:
        return self.allows_leniency and client.gets_leniency


ANY_GRANT = TokenRules()


class Call(NamedTuple):
    """What HTTP says around the parameters. The URL is the public one, with no query."""

    method: str
    url: str
    authorization: str | None = None
    dpop: str | None = None


class ClientRequest(OAuth2Request):
    payload: Parameters
    client: Client
    auth_method: str | None

    def __init__(
        self,
        parameters: Parameters,
        call: Call,
        rules: TokenRules = ANY_GRANT,
        query: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        # Authlib's own insists on HTTPS, which ends at a proxy before us. The method is the route's
        # business, and Authlib takes only this one.
        self.method, self.auth_method = "POST", None
        self.payload = parameters
        self.call = call
        self.rules = rules
        self.query = query or {}

    @property
    def form(self) -> Parameters:
        return self.payload

    @property
    def is_authenticated(self) -> bool:
        """Whether the client proved who it is, and did not only name itself."""
        return self.auth_method not in (None, "none")
