"""Which second factors an account has."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, exists, func, select

from core.storage.database import db
from models import Authenticator, Passkey, RecoveryCode, User


@dataclass(frozen=True)
class Factors:
    authenticator: Authenticator | None
    passkeys: list[Passkey]
    recovery_codes: int

    @property
    def count(self) -> int:
        """Recovery codes only stand in for a factor, and are not one."""
        return len(self.passkeys) + bool(self.authenticator)


def of(user: User) -> Factors:
    codes = select(func.count()).where(RecoveryCode.user_id == user.id)
    return Factors(
        db.session.scalar(select(Authenticator).filter_by(user_id=user.id)),
        list(db.session.scalars(select(Passkey).filter_by(user_id=user.id).order_by(Passkey.id))),
        db.session.scalar(codes) or 0,
    )


def has_any(user: User) -> bool:
    return db.session.scalar(select(User.id).where(User.id == user.id, is_protected())) is not None


def is_protected() -> ColumnElement[bool]:
    """For a query on users."""
    has_app = exists().where(Authenticator.user_id == User.id)
    return has_app | exists().where(Passkey.user_id == User.id)
