"""The settings of an app that its owner chooses, and the rules that they must meet."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

from core.i18n import _
from core.text import comparison_key
from models import Client
from models.minimums import FIGURES
from services import scopes
from services.apps import client_keys, redirect_uris
from services.tokens import signing_keys
from services.validation import (
    endpoint_problem,
    groups_problem,
    line_problem,
    link_problem,
    paragraph_problem,
    range_problem,
)

MAX_NAME_LENGTH = 100
MAX_DESCRIPTION_LENGTH = 1000
RESPONSE_TYPES = ("code", "token")
DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code"
GRANT_TYPES = ("authorization_code", "refresh_token", "client_credentials", DEVICE_GRANT)
MINUTE = 60
DAY = 24 * 3600
ACCESS_TOKEN_LIFETIME = 60 * MINUTE
REFRESH_TOKEN_LIFETIME = 30 * DAY
# For an app whose tabs or processes share one refresh token.
SHARED_REFRESH_GRACE = 10
MAX_REFRESH_GRACE = MINUTE
MAX_MINIMUM = 1_000_000
MAX_MINIMUM_DAYS = 36_500


@dataclass(frozen=True, kw_only=True)
class AppDetails:
    name: str
    description: str = ""
    logo_url: str = ""
    homepage_url: str = ""
    privacy_url: str = ""
    terms_url: str = ""
    confidential: bool = False
    require_pkce: bool = False
    require_par: bool = False
    require_dpop: bool = False
    jwks: dict[str, Any] | None = None
    jwks_uri: str = ""
    id_token_algorithm: str = signing_keys.DEFAULT_ALGORITHM
    post_logout_redirect_uris: list[str] = field(default_factory=list)
    backchannel_logout_uri: str = ""
    redirect_uris: list[str]
    response_types: list[str] = field(default_factory=lambda: ["code"])
    grant_types: list[str] = field(default_factory=lambda: ["authorization_code", "refresh_token"])
    scopes: list[str]
    allowed_groups: list[str] = field(default_factory=list)
    min_level: int | None = None
    min_posts: int | None = None
    min_days: int | None = None
    access_token_lifetime: int | None = ACCESS_TOKEN_LIFETIME
    refresh_token_lifetime: int = REFRESH_TOKEN_LIFETIME
    refresh_grace: int = 0

    def __post_init__(self) -> None:
        # Whoever types 0 means no minimum, and not to shut out accounts with no such figure.
        for name in FIGURES:
            object.__setattr__(self, name, getattr(self, name) or None)

    @classmethod
    def of(cls, client: Client) -> Self:
        return cls(**{item.name: getattr(client, item.name) for item in fields(cls)})

    def apply_to(self, client: Client) -> None:
        if client.id is not None and self.looks_unlike(client):
            client.forget_review()
        for name, value in vars(self).items():
            setattr(client, name, list(dict.fromkeys(value)) if isinstance(value, list) else value)
        client.jwks = self.jwks and {"keys": client_keys.usable(self.jwks)}
        client.name = self.name.strip()
        client.name_key = comparison_key(self.name)

    def looks_unlike(self, client: Client) -> bool:
        """Whether this changes what the verified badge vouches for."""
        return (
            self.name.strip() != client.name
            or self.logo_url != client.logo_url
            or set(self.redirect_uris) != set(client.redirect_uris)
        )

    def new_minimums_for(self, client: Client) -> dict[str, Any]:
        """For the audit log: those that this changes, with 0 for one that it lifts."""
        changed = (name for name in FIGURES if getattr(self, name) != getattr(client, name))
        return {name: getattr(self, name) or 0 for name in changed}

    def revokes_tokens_of(self, client: Client) -> bool:
        """Whether this changes what users consented to, or who can use what they gave."""
        return (
            set(self.scopes) != set(client.scopes)
            or set(self.redirect_uris) != set(client.redirect_uris)
            or self.confidential != client.confidential
            or self.require_dpop > client.require_dpop
            or self._shuts_out_users_of(client)
        )

    def problems(self) -> dict[str, str | None]:
        return {
            "name": line_problem(self.name, MAX_NAME_LENGTH),
            "description": paragraph_problem(self.description, MAX_DESCRIPTION_LENGTH),
            "logo_url": link_problem(self.logo_url),
            "homepage_url": link_problem(self.homepage_url),
            "privacy_url": link_problem(self.privacy_url),
            "terms_url": link_problem(self.terms_url),
            "allowed_groups": groups_problem(self.allowed_groups),
            "min_level": range_problem(self.min_level or 0, 0, MAX_MINIMUM),
            "min_posts": range_problem(self.min_posts or 0, 0, MAX_MINIMUM),
            "min_days": range_problem(self.min_days or 0, 0, MAX_MINIMUM_DAYS),
            "access_token_lifetime": self._access_lifetime_problem(),
            "refresh_token_lifetime": range_problem(self.refresh_token_lifetime // DAY, 1, 365),
            "refresh_grace": range_problem(self.refresh_grace, 0, MAX_REFRESH_GRACE),
            "redirect_uris": self._redirect_problem(),
            "response_types": _choice_problem(self.response_types, RESPONSE_TYPES),
            "grant_types": _choice_problem(self.grant_types, GRANT_TYPES) or self._flow_problem(),
            "scopes": scopes.list_problem(self.scopes),
            "jwks": client_keys.set_problem(self.jwks)
            or (self.jwks and self._keys_problem())
            or None,
            "jwks_uri": endpoint_problem(self.jwks_uri) or (self.jwks_uri and self._keys_problem()),
            "id_token_algorithm": _choice_problem(
                [self.id_token_algorithm], signing_keys.ALGORITHMS
            ),
            "post_logout_redirect_uris": redirect_uris.list_problem(
                self.post_logout_redirect_uris, allow_out_of_band=False
            ),
            "backchannel_logout_uri": endpoint_problem(self.backchannel_logout_uri),
        }

    def _shuts_out_users_of(self, client: Client) -> bool:
        if not self.allowed_groups:
            return False
        return not client.allowed_groups or not set(client.allowed_groups) <= set(
            self.allowed_groups
        )

    @property
    def signs_users_in(self) -> bool:
        has_code_flow = "code" in self.response_types and "authorization_code" in self.grant_types
        return has_code_flow or "token" in self.response_types

    def _access_lifetime_problem(self) -> str | None:
        lifetime = self.access_token_lifetime
        return None if lifetime is None else range_problem(lifetime // MINUTE, 1, 30 * 24 * 60)

    def _redirect_problem(self) -> str | None:
        if self.signs_users_in and not self.redirect_uris:
            return _("Enter at least one redirect URI.")
        return redirect_uris.list_problem(self.redirect_uris)

    def _keys_problem(self) -> str | None:
        if self.jwks and self.jwks_uri:
            return _("Give the keys or their URL, not both.")
        return None if self.confidential else _("Only a confidential app can have keys.")

    def _flow_problem(self) -> str | None:
        acts_for_itself = self.confidential and "client_credentials" in self.grant_types
        if self.signs_users_in or acts_for_itself or DEVICE_GRANT in self.grant_types:
            return None
        return _(
            "This app could not get a token. Most apps need the response type code and the grant"
            " type authorization_code."
        )


def _choice_problem(chosen: list[str], offered: tuple[str, ...]) -> str | None:
    if set(chosen) <= set(offered):
        return None
    return _("Choose from %(choices)s.", choices=", ".join(offered))
