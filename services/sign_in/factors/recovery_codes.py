"""Codes that stand in for a lost second factor, once each. The callers commit."""

import secrets

from sqlalchemy import delete

from core import crypto
from core.storage.database import db, rows_changed
from models import RecoveryCode, User

COUNT = 10
LENGTH = 16
# Nothing that is misread on paper: no 0, 1, i, l or o. A code has 79 bits.
ALPHABET = "23456789abcdefghjkmnpqrstuvwxyz"


def replace(user: User) -> list[str]:
    """A new set, as it is shown."""
    discard(user)
    codes = ["".join(secrets.choice(ALPHABET) for _ in range(LENGTH)) for _ in range(COUNT)]
    db.session.add_all(RecoveryCode(user_id=user.id, hash=_hash(user, code)) for code in codes)
    return ["-".join(code[at : at + 4] for at in range(0, LENGTH, 4)) for code in codes]


def discard(user: User) -> None:
    db.session.execute(delete(RecoveryCode).where(RecoveryCode.user_id == user.id))


def spend(user: User, code: str) -> bool:
    match = delete(RecoveryCode).filter_by(user_id=user.id, hash=_hash(user, code))
    return rows_changed(match) == 1


def _hash(user: User, code: str) -> str:
    return crypto.keyed_digest("recovery code", f"{user.sub} {code}")
