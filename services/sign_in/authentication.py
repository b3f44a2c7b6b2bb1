"""Checking a password."""

from collections.abc import Sequence
from typing import Any

from core import passwords
from core.storage.database import db
from models import User
from services import accounts, audit
from services.errors import Unavailable, WrongCredentials
from services.sign_in.guessing import Attempt
from services.sources.forums import members
from services.sources.forums.bars import Barred


def check_password(login: str, password: str, device_marks: Sequence[str] = ()) -> User:
    """Find the account that a name or email and a password belong to, here or at the forum."""
    local = accounts.known_as(login)
    known = [*local, *members.known_as(login)]
    attempt = Attempt.begin(login, known, device_marks)
    missed: list[User] = []
    for user in filter(attempt.covers, local):
        if passwords.verify_password(user.password_hash, password) and user.is_active:
            attempt.succeed(user, missed)
            _upgrade_hash(user, password)
            return user
        missed.append(user)
    if not missed:
        # So that an unknown name takes as long as a known one.
        passwords.verify_password(None, password)

    try:
        member = members.sign_in(login, password, attempt.covers)
    except Unavailable:
        # It was a guess at a local account all the same, whether or not there is one.
        _record_failure(known)
        attempt.fail()
        raise
    except Barred:
        _record_failure(known)
        # The password was right, and past the limits nobody may learn that.
        attempt.count(is_guess=bool(missed))
        raise
    if member and member.is_active:
        db.session.commit()
        attempt.succeed(member, missed)
        return member
    _record_failure(known)
    attempt.fail()
    raise WrongCredentials


def _record_failure(known: Sequence[User]) -> None:
    """For unknown names too, or the write would show in the response time."""
    # Among namesakes it may have been the other, whose address is not this one's to know.
    doubt: dict[str, Any] = {"by_another": True} if len(known) > 1 else {}
    audit.record("sign_in.failed", user=known[0] if known else None, **doubt)
    db.session.commit()


def _upgrade_hash(user: User, password: str) -> None:
    if user.password_hash and passwords.needs_rehash(user.password_hash):
        user.password_hash = passwords.hash_password(password)
        db.session.commit()
