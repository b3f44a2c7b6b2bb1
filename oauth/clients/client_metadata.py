"""A client's description of itself (RFC 7591 §2), as it registers it or publishes it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from core.storage.database import db
from models import Client
from oauth.errors import InvalidClientMetadata, InvalidRedirectUri
from oauth.requests import scope_rules
from services import scopes
from services.apps.app_details import GRANT_TYPES, SHARED_REFRESH_GRACE, AppDetails
from services.errors import InvalidInput
from services.tokens import signing_keys

AUTHENTICATED_METHODS = ["client_secret_basic", "client_secret_post", "private_key_jwt"]
AUTH_METHODS = [*AUTHENTICATED_METHODS, "none"]

Short = Annotated[str, Field(max_length=254, pattern=r"^[^\x00-\x1f]*$")]

# What RFC 7591 calls the settings that `AppDetails` has other names for.
WIRE_NAMES = {
    "name": "client_name",
    "homepage_url": "client_uri",
    "logo_url": "logo_uri",
    "privacy_url": "policy_uri",
    "terms_url": "tos_uri",
    "require_par": "require_pushed_authorization_requests",
    "require_dpop": "dpop_bound_access_tokens",
    "id_token_algorithm": "id_token_signed_response_alg",
    **{name: name for name in ("post_logout_redirect_uris", "backchannel_logout_uri")},
}


class Echoed(BaseModel):
    """Metadata that is kept as it came."""

    token_endpoint_auth_method: str = "client_secret_basic"
    application_type: Short | None = None
    software_id: Short | None = None
    software_version: Annotated[Short, Field(coerce_numbers_to_str=True)] | None = None
    contacts: Annotated[list[Short], Field(max_length=10)] | None = None


class Metadata(Echoed):
    """What we understand of a client's metadata. RFC 7591 §2 has the rest ignored."""

    redirect_uris: list[str] = []
    client_name: str = "Unnamed app"
    client_uri: str = ""
    logo_uri: str = ""
    policy_uri: str = ""
    tos_uri: str = ""
    grant_types: list[str] = ["authorization_code"]
    response_types: list[str] = ["code"]
    scope: str | list[str] = ""
    jwks: dict[str, Any] | None = None
    jwks_uri: str = ""
    require_pushed_authorization_requests: bool = False
    dpop_bound_access_tokens: bool = False
    id_token_signed_response_alg: str = signing_keys.DEFAULT_ALGORITHM
    post_logout_redirect_uris: list[str] = []
    backchannel_logout_uri: str = ""

    @property
    def uses_keys(self) -> bool:
        return self.token_endpoint_auth_method == "private_key_jwt"

    def echoed(self) -> dict[str, Any]:
        return self.model_dump(include=set(Echoed.model_fields), exclude_none=True)

    def details(self) -> AppDetails:
        confidential = self.token_endpoint_auth_method != "none"
        grant_types = [
            name
            for name in GRANT_TYPES
            if name in self.grant_types and (confidential or name != "client_credentials")
        ]
        has_code_flow = "authorization_code" in grant_types and "code" in self.response_types
        asked = (
            scopes.split(*self.scope) if isinstance(self.scope, list) else scopes.split(self.scope)
        )
        catalogue = scopes.Catalogue()
        known = scope_rules.without_admin_only([name for name in asked if name in catalogue])
        return AppDetails(
            **{name: getattr(self, wire) for name, wire in WIRE_NAMES.items()},
            confidential=confidential,
            jwks=self.jwks if self.uses_keys else None,
            jwks_uri=self.jwks_uri if self.uses_keys else "",
            redirect_uris=self.redirect_uris,
            # No implicit flow for a client that nobody vouches for.
            response_types=["code"] if has_code_flow else [],
            grant_types=grant_types,
            scopes=known or ["profile"],
            refresh_grace=SHARED_REFRESH_GRACE,
        )

    def applied_to(self, client: Client) -> AppDetails:
        """The details, with what is an admin's to set left as it is."""
        kept = (
            *("access_token_lifetime", "refresh_token_lifetime", "refresh_grace"),
            *("allowed_groups", "min_level", "min_posts", "min_days", "require_pkce"),
        )
        return replace(self.details(), **{name: getattr(client, name) for name in kept})


def read(body: dict[str, Any]) -> Metadata:
    # Clients send null or an empty value for what they mean to leave out.
    present = {name: value for name, value in body.items() if value not in (None, "", [])}
    # An inline logo is never shown, and is no reason to turn the client away.
    if str(present.get("logo_uri")).startswith("data:"):
        del present["logo_uri"]
    try:
        metadata = Metadata.model_validate(present)
    except ValidationError as error:
        problem = error.errors()[0]
        raise refusal(
            str(problem["loc"][0]) if problem["loc"] else "body", problem["msg"]
        ) from None
    if metadata.token_endpoint_auth_method not in AUTH_METHODS:
        raise refusal("token_endpoint_auth_method", f"Use one of {', '.join(AUTH_METHODS)}")
    if metadata.uses_keys and not (metadata.jwks or metadata.jwks_uri):
        raise refusal("jwks", "private_key_jwt needs jwks or jwks_uri")
    return metadata


@contextmanager
def as_protocol_errors() -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        db.session.rollback()
        name, problem = next(iter(error.problems.items()))
        raise refusal(WIRE_NAMES.get(name, name), problem) from None


def refusal(name: str, problem: str) -> InvalidClientMetadata:
    kind = InvalidRedirectUri if name == "redirect_uris" else InvalidClientMetadata
    return kind(f"{name}: {problem}")
