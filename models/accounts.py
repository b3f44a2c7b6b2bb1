import uuid
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import JSON, ColumnElement, Index, UniqueConstraint, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.base import NEVER_REUSE_IDS, Base
from models.constraints import belongs_to, partial_index, refers_to

# The `auth_time` of a secondhand sign-in, which is too old for any demand. No app is told it.
UNKNOWN_TIME = datetime.fromtimestamp(0, UTC)


class AccountType(StrEnum):
    USER = "user"
    MERCHANT = "merchant"
    ADMIN = "admin"


def _unique_among_local(column: str, *conditions: str) -> Index:
    local = " AND ".join(["source IS NULL", *conditions])
    return partial_index(f"uq_users_local_{column}", column, where=local, unique=True)


class User(Base):
    __tablename__ = "users"
    __table_args__ = (
        # A forum decides its members' names and emails, whatever the accounts here are called.
        _unique_among_local("username_key"),
        _unique_among_local("email_key", "NOT shares_email"),
        UniqueConstraint("source", "source_id"),
        NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    # What apps know the account by. It never changes.
    sub: Mapped[str] = mapped_column(unique=True, default=lambda: str(uuid.uuid4()))
    account_type: Mapped[AccountType]
    # Each `_key` is the `comparison_key`, or the `email_key`, of the text as it was typed.
    username: Mapped[str]
    username_key: Mapped[str] = mapped_column(index=True)
    email: Mapped[str | None]
    email_key: Mapped[str | None] = mapped_column(index=True)
    # An older account had the address in its other spelling, while the two still counted apart.
    shares_email: Mapped[bool] = mapped_column(server_default=false())
    email_verified: Mapped[bool] = mapped_column(default=False)
    display_name: Mapped[str] = mapped_column(default="")
    # The language that they last read the site in, for mail that they did not ask for.
    language: Mapped[str | None]
    avatar_id: Mapped[str | None] = mapped_column(refers_to("images.id"))
    password_hash: Mapped[str | None]
    groups: Mapped[list[str]] = mapped_column(default=list)
    # The groups that providers put it in, each with the Unix time at which that ends, if it does.
    provider_groups: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    xmoj_username: Mapped[str | None] = mapped_column(unique=True)
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    disabled_at: Mapped[datetime | None]

    # The `name` of its source, and its user ID there. None for a local account.
    source: Mapped[str | None]
    source_id: Mapped[str | None]
    # When it joined the forum, which tells it from a later holder of the same ID.
    source_joined: Mapped[str | None]
    # A keyed digest that changes with its password there.
    source_fingerprint: Mapped[str | None]
    # How it appears there.
    source_name: Mapped[str | None]
    source_avatar_url: Mapped[str | None]
    source_profile_url: Mapped[str | None]
    # Any of `level`, `posts`, `credits`, `joined_at` and `muted`, as the source last gave them.
    standing: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    # The forum has banned or removed it. Unlike `disabled_at`, the forum can undo this.
    banned_at: Mapped[datetime | None]

    @property
    def name(self) -> str:
        return self.display_name or self.source_name or self.username

    @property
    def all_groups(self) -> list[str]:
        """Its own or its forum's, and those that providers put it in."""
        if not self.provider_groups:
            return self.groups
        now = clock.now().timestamp()
        given = (name for name, end in self.provider_groups.items() if end is None or end > now)
        return list(dict.fromkeys([*self.groups, *given]))

    @property
    def is_active(self) -> bool:
        return self.disabled_at is None and self.banned_at is None

    @classmethod
    def is_active_in_sql(cls) -> ColumnElement[bool]:
        return cls.disabled_at.is_(None) & cls.banned_at.is_(None)

    @property
    def is_admin(self) -> bool:
        return self.account_type is AccountType.ADMIN

    @property
    def can_consent(self) -> bool:
        return self.account_type is not AccountType.MERCHANT


class SignIn(Base):
    """One browser, or one console token, that is signed in. Deleting the row signs it out."""

    __tablename__ = "sign_ins"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), index=True)
    token_hash: Mapped[str] = mapped_column(unique=True)
    # The public name of this sign-in, which ID tokens carry.
    sid: Mapped[str] = mapped_column(unique=True, default=lambda: str(uuid.uuid4()))
    is_console_token: Mapped[bool] = mapped_column(default=False)
    # How the person proved who they are (RFC 8176).
    amr: Mapped[list[str]]
    # It rests on a session that the browser already had at a forum or a provider.
    is_secondhand: Mapped[bool] = mapped_column(server_default=false())
    # The provider that it was made through.
    upstream_id: Mapped[str | None]
    address: Mapped[str]
    user_agent: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    last_seen_at: Mapped[datetime] = mapped_column(default=clock.now)
    expires_at: Mapped[datetime] = mapped_column(index=True)

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)

    @property
    def auth_time(self) -> datetime:
        """When the person last proved who they are."""
        return UNKNOWN_TIME if self.is_secondhand else self.created_at
