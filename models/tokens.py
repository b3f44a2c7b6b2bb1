"""Consent, and what is issued under it: a grant has families, and a family has tokens."""

import secrets
from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.accounts import User
from models.base import NEVER_REUSE_IDS, Base
from models.clients import Client
from models.constraints import belongs_to, partial_index


class Grant(Base):
    """One user's consent to one client."""

    __tablename__ = "grants"
    __table_args__ = (
        partial_index(
            "uq_grants_live",
            *("user_id", "client_pk", "client_epoch"),
            unique=True,
            where="revoked_at IS NULL",
        ),
        NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), index=True)
    client_pk: Mapped[int] = mapped_column(belongs_to("clients.id"), index=True)
    client_epoch: Mapped[int]
    scopes: Mapped[list[str]] = mapped_column(default=list)
    # The scopes allowed at each resource; under "", those allowed with none.
    resources: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # The user was offered XMOJ binding for this app, and went on without it.
    xmoj_declined: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    last_used_at: Mapped[datetime] = mapped_column(default=clock.now)
    revoked_at: Mapped[datetime | None]

    user: Mapped[User] = relationship(lazy="joined")
    client: Mapped[Client] = relationship()

    @property
    def stands(self) -> bool:
        """Nothing has ended it, though its app may not admit its user at present."""
        return (
            self.revoked_at is None
            and self.user.is_active
            and self.client.is_active
            and self.client_epoch == self.client.epoch
        )

    @property
    def is_live(self) -> bool:
        return self.stands and self.client.admits(self.user)


class Family(Base):
    """One approval, and every token that descends from it through refreshes."""

    __tablename__ = "token_families"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    grant_id: Mapped[int] = mapped_column(belongs_to("grants.id"), index=True)
    # Kept so that a replay of the code is recognised, even after Redis has lost it.
    code_hash: Mapped[str | None] = mapped_column(unique=True)
    code_challenge: Mapped[str | None]
    # It began with neither PKCE nor a device code, so only the client's secret protects it.
    needs_secret: Mapped[bool] = mapped_column(default=False)
    # The sign-in that approved. A refresh changes none of these.
    auth_time: Mapped[datetime]
    amr: Mapped[list[str]]
    sid: Mapped[str]
    # Goes into each refresh token's successor.
    salt: Mapped[str] = mapped_column(default=lambda: secrets.token_hex(16))
    revoked_at: Mapped[datetime | None]

    grant: Mapped[Grant] = relationship(lazy="joined")


class TokenKind(StrEnum):
    ACCESS = "access"
    REFRESH = "refresh"


class Token(Base):
    __tablename__ = "tokens"
    __table_args__ = (
        partial_index("ix_tokens_family_id", "family_id", where="family_id IS NOT NULL"),
        partial_index(
            "ix_tokens_lasting",
            "client_pk",
            "created_at",
            where="family_id IS NULL AND expires_at IS NULL",
        ),
    )

    hash: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[TokenKind]
    client_pk: Mapped[int] = mapped_column(belongs_to("clients.id"), index=True)
    client_epoch: Mapped[int]
    # None for a token that a client got for itself.
    family_id: Mapped[int | None] = mapped_column(belongs_to("token_families.id"))
    scopes: Mapped[list[str]]
    resources: Mapped[list[str]]
    # The thumbprint of the DPoP key that it is bound to.
    jkt: Mapped[str | None]
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime | None] = mapped_column(index=True)
    # When a refresh token was exchanged for its successor.
    spent_at: Mapped[datetime | None]
    revoked_at: Mapped[datetime | None]

    client: Mapped[Client] = relationship(lazy="joined", innerjoin=True)
    family: Mapped[Family | None] = relationship(lazy="joined")

    @property
    def user(self) -> User | None:
        return self.family.grant.user if self.family else None

    @property
    def is_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= clock.now()

    @property
    def is_revoked(self) -> bool:
        if self.revoked_at or not self.client.is_active or self.client_epoch != self.client.epoch:
            return True
        return self.family is not None and bool(
            self.family.revoked_at or not self.family.grant.is_live
        )

    @property
    def is_active(self) -> bool:
        return not (self.is_expired or self.is_revoked or self.spent_at)
