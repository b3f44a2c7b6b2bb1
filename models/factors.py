"""What proves who a person is, besides a password."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import ColumnElement, SQLColumnExpression, exists
from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.accounts import User
from models.base import NEVER_REUSE_IDS, Base
from models.constraints import belongs_to


class Authenticator(Base):
    """An authenticator app (TOTP). It gets its row once it has shown a right code."""

    __tablename__ = "authenticators"

    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), primary_key=True)
    encrypted_seed: Mapped[str]
    # The time step of the last code that was accepted. No code up to it works again.
    last_step: Mapped[int]
    created_at: Mapped[datetime] = mapped_column(default=clock.now)


class RecoveryCode(Base):
    """Using it deletes the row."""

    __tablename__ = "recovery_codes"

    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), primary_key=True)
    hash: Mapped[str] = mapped_column(primary_key=True)


class Passkey(Base):
    __tablename__ = "passkeys"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), index=True)
    name: Mapped[str]
    # In base64url, as browsers send it.
    credential_id: Mapped[str] = mapped_column(unique=True)
    public_key: Mapped[bytes]
    sign_count: Mapped[int]
    transports: Mapped[list[str]]
    # Whether its key can be copied to the person's other devices.
    is_synced: Mapped[bool]
    # Whether its owner has unlocked it. If not, whoever finds it could give it a PIN of their own.
    verifies_user: Mapped[bool]
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    last_used_at: Mapped[datetime | None]

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)


class LinkPurpose(StrEnum):
    VERIFY_EMAIL = "verify_email"
    RESET_PASSWORD = "reset_password"


class AccountLink(Base):
    """A link that does one thing to an account. Using it deletes the row."""

    __tablename__ = "account_links"

    hash: Mapped[str] = mapped_column(primary_key=True)
    purpose: Mapped[LinkPurpose]
    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), index=True)
    # Where it was mailed. None if an admin handed it over.
    sent_to: Mapped[str | None]
    expires_at: Mapped[datetime] = mapped_column(index=True)

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)

    @property
    def has_expired(self) -> bool:
        return self.expires_at <= clock.now()

    @property
    def works(self) -> bool:
        is_current = self.sent_to in (None, self.user.email)
        return is_current and self.user.is_active and not self.has_expired


def has_second_factor(user_id: SQLColumnExpression[int] | int) -> ColumnElement[bool]:
    has_app = exists().where(Authenticator.user_id == user_id)
    return has_app | exists().where(Passkey.user_id == user_id)
