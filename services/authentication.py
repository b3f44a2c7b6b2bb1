"""Checking a password."""

from collections.abc import Sequence

from core import passwords
from core.database import db
from models import User
from services import accounts, audit
from services.errors import Unavailable, WrongCredentials
from services.forums import members
from services.guessing import Attempt


def check_password(login: str, password: str, device_marks: Sequence[str] = ()) -> User:
    """Find the account that a name or email and a password belong to, here or at the forum."""
    local = accounts.find_by_login(login)
    known = [local, *members.known_as(login)] if local else members.known_as(login)
    attempt = Attempt.begin(login, known, device_marks)
    user = local if attempt.covers(local) else None
    matches = passwords.verify_password(user.password_hash if user else None, password)
    if user and matches and user.is_active:
        attempt.settle(passed=True)
        _upgrade_hash(user, password)
        return user

    try:
        member = members.sign_in(login, password, attempt.covers)
    except Unavailable:
        # It was a guess at a local account all the same, whether or not there is one.
        _fail(attempt, known)
        raise
    if member and member.is_active:
        db.session.commit()
        attempt.settle(passed=True, missed_another=user is not None)
        return member
    _fail(attempt, known)
    raise WrongCredentials


def _fail(attempt: Attempt, known: Sequence[User]) -> None:
    # Recorded for unknown names too, or the write would show in the response time.
    audit.record("sign_in.failed", user=known[0] if known else None)
    db.session.commit()
    attempt.settle(passed=False)


def _upgrade_hash(user: User, password: str) -> None:
    if user.password_hash and passwords.needs_rehash(user.password_hash):
        user.password_hash = passwords.hash_password(password)
        db.session.commit()
