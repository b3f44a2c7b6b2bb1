"""Which second factors an account has."""

from dataclasses import dataclass

from sqlalchemy import func, select

from core.storage.database import db
from models import Authenticator, Passkey, RecoveryCode, User
from models.factors import has_second_factor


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
    return bool(db.session.scalar(select(has_second_factor(user.id))))
