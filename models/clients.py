"""Apps, and the APIs that they get tokens for."""

from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from sqlalchemy import JSON, false
from sqlalchemy.orm import Mapped, mapped_column, relationship
from sqlalchemy.orm.attributes import flag_modified

from core import clock
from core.text import comparison_key
from models import minimums
from models.accounts import User
from models.base import NEVER_REUSE_IDS, Base
from models.constraints import refers_to
from models.organizations import Organization


class Client(Base):
    """An app. These settings are all that the engine sees, however the app was registered."""

    __tablename__ = "clients"
    __table_args__ = NEVER_REUSE_IDS

    # Other tables call this `client_pk`, to keep it apart from OAuth's `client_id`.
    id: Mapped[int] = mapped_column(primary_key=True)
    client_id: Mapped[str] = mapped_column(unique=True)
    secret_hash: Mapped[str | None]
    secret_used_at: Mapped[datetime | None]
    # After a rotation, the secret before it goes on working for a while.
    old_secret_hash: Mapped[str | None]
    old_secret_used_at: Mapped[datetime | None]
    old_secret_expires_at: Mapped[datetime | None]
    # With public keys it authenticates by `private_key_jwt`, and no secret counts.
    jwks: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    jwks_uri: Mapped[str] = mapped_column(default="")
    # None for an app that registered itself, or that the config file declares.
    organization_id: Mapped[int | None] = mapped_column(refers_to("organizations.id"), index=True)

    name: Mapped[str]
    name_key: Mapped[str]
    description: Mapped[str]
    logo_url: Mapped[str]
    # An uploaded logo, which outranks `logo_url`.
    logo_id: Mapped[str | None] = mapped_column(refers_to("images.id"))
    homepage_url: Mapped[str]
    privacy_url: Mapped[str]
    terms_url: Mapped[str]
    review_requested_at: Mapped[datetime | None] = mapped_column(index=True)
    # Why an admin declined to verify it.
    review_note: Mapped[str] = mapped_column(default="")
    verified_at: Mapped[datetime | None]

    confidential: Mapped[bool]
    require_pkce: Mapped[bool]
    require_par: Mapped[bool] = mapped_column(default=False)
    require_dpop: Mapped[bool] = mapped_column(default=False)
    id_token_algorithm: Mapped[str] = mapped_column(default="RS256")
    post_logout_redirect_uris: Mapped[list[str]] = mapped_column(default=list)
    backchannel_logout_uri: Mapped[str] = mapped_column(default="")
    redirect_uris: Mapped[list[str]]
    response_types: Mapped[list[str]]
    grant_types: Mapped[list[str]]
    scopes: Mapped[list[str]]
    # What a request with no `scope` means; when empty, all of `scopes`.
    default_scopes: Mapped[list[str]] = mapped_column(default=list)
    # It may ask beyond `scopes`, for anything that is not admin-only.
    open_scopes: Mapped[bool] = mapped_column(default=False)
    # When there are any, only their members can use the app.
    allowed_groups: Mapped[list[str]]
    # The least standing at the forum that its users need.
    min_level: Mapped[int | None]
    min_posts: Mapped[int | None]
    min_days: Mapped[int | None]
    # In seconds. With no lifetime, access tokens last until they are revoked.
    access_token_lifetime: Mapped[int | None]
    refresh_token_lifetime: Mapped[int]
    # For this long after a refresh token is spent, using it again is not taken for theft.
    refresh_grace: Mapped[int] = mapped_column(default=0)
    # Its token and revocation requests may have their parameters in the query.
    parameters_in_query: Mapped[bool] = mapped_column(default=False, server_default=false())
    # The classic routes take its requests as pybbs did. See `gets_leniency`.
    lenient: Mapped[bool] = mapped_column(default=False, server_default=false())

    # RFC 7592: the token that manages a self-registration, and metadata that is only echoed.
    registration_token_hash: Mapped[str | None]
    registration_metadata: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # Where the client ID is the URL of a metadata document: when our copy goes stale, and whether
    # an admin has fixed it as it is.
    document_stale_at: Mapped[datetime | None]
    document_pinned: Mapped[bool] = mapped_column(default=False)
    declared: Mapped[bool] = mapped_column(default=False)

    # Grants, codes and tokens carry the epoch that they were made in, and die when it moves on.
    # So revoking an app is one write, and it also catches a token that is being issued.
    epoch: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    # It has had a grant or a token, so it is never cleaned up.
    was_used: Mapped[bool] = mapped_column(default=False)
    disabled_at: Mapped[datetime | None]
    # Then its owners cannot enable it.
    disabled_by_admin: Mapped[bool] = mapped_column(default=False)
    # The row stays, so that its client ID is never reused.
    deleted_at: Mapped[datetime | None]

    organization: Mapped[Organization | None] = relationship()

    @property
    def is_active(self) -> bool:
        return self.disabled_at is None and self.deleted_at is None

    @property
    def is_vouched_for(self) -> bool:
        """Whether a publisher, the operator or an admin stands behind its name."""
        return self.organization_id is not None or self.declared or self.verified_at is not None

    @property
    def gets_leniency(self) -> bool:
        """An app that is set to require PKCE has been rewritten, and needs none."""
        return self.lenient and not self.require_pkce

    @property
    def has_keys(self) -> bool:
        return bool(self.jwks or self.jwks_uri)

    @property
    def document_host(self) -> str | None:
        return urlsplit(self.client_id).netloc if self.document_stale_at else None

    @property
    def old_secret_works(self) -> bool:
        until = self.old_secret_expires_at
        return self.old_secret_hash is not None and until is not None and until > clock.now()

    @property
    def secret_hashes(self) -> list[str]:
        """Of the secrets that work now."""
        if self.has_keys:
            return []
        old = self.old_secret_hash if self.old_secret_works else None
        return [stored for stored in (self.secret_hash, old) if stored]

    def forget_review(self) -> None:
        """What an admin checked, or was asked to, is no longer what people see."""
        for name in ("verified_at", "review_requested_at"):
            setattr(self, name, None)
            # Written even if it was None when read: an admin may have verified it meanwhile.
            flag_modified(self, name)

    def admits(self, user: User) -> bool:
        return self.admits_groups_of(user) and not self.shortfalls_of(user)

    def shortfalls_of(self, user: User) -> list[minimums.Shortfall]:
        # Most apps have none, and a snapshot parses the standing only when it is read.
        asked = minimums.set_on(self)
        return minimums.shortfalls(asked, user.standing) if asked else []

    def admits_groups_of(self, user: User) -> bool:
        if not self.allowed_groups:
            return True
        allowed = set(map(comparison_key, self.allowed_groups))
        return not allowed.isdisjoint(map(comparison_key, user.all_groups))

    def check_grant_type(self, grant_type: str) -> bool:
        # RFC 6749 §4.4: only a confidential client may act for itself.
        if grant_type == "client_credentials" and not self.confidential:
            return False
        return grant_type in self.grant_types

    def check_response_type(self, response_type: str) -> bool:
        if response_type == "code" and not self.check_grant_type("authorization_code"):
            return False
        return response_type in self.response_types


class Api(Base):
    """Somebody else's API, for which tokens can be asked by `resource` (RFC 8707)."""

    __tablename__ = "apis"

    # The API introspects with this ID and secret.
    api_id: Mapped[str] = mapped_column(primary_key=True)
    secret_hash: Mapped[str | None]
    name: Mapped[str]
    resource: Mapped[str] = mapped_column(unique=True)
    scopes: Mapped[list[str]]
    # Its access tokens are JWTs (RFC 9068), which it can check offline.
    jwt: Mapped[bool]
    # The clients that may get a token for it with no user's consent.
    service_clients: Mapped[list[str]]
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
