"""Checking a password."""

from collections.abc import Sequence
from typing import Any

from core import passwords
from core.i18n import _
from core.storage.database import db
from models import User
from services import audit, sources
from services.errors import Barred, Unavailable, WrongCredentials
from services.sign_in.guessing import Attempt
from services.sources.interface import Source


def check_password(login: str, password: str, device_marks: Sequence[str] = ()) -> User:
    """Find the account that a name or email and a password belong to, at any source."""
    asked = sources.turned_on()
    known = [user for source in asked for user in source.known_as(login)]
    attempt = Attempt.begin(login, known, device_marks)
    try:
        user = _first_match(asked, login, password, attempt)
    except (WrongCredentials, Unavailable):
        # In an outage too it was a guess at a local account, whether or not there is one.
        _record_failure(known)
        attempt.fail()
        raise
    except Barred:
        _record_failure(known)
        # The password was right, and past the limits nobody may learn that.
        attempt.count(is_guess=len(attempt.tried) > 1)
        raise
    db.session.commit()
    attempt.succeed(user)
    _upgrade_hash(user, password)
    return user


def _first_match(asked: list[Source], login: str, password: str, attempt: Attempt) -> User:
    outage = None
    for source in asked:
        try:
            if (user := source.check_password(login, password, attempt.may_try)) and user.is_active:
                return user
        except Unavailable as error:
            # The next source's members can sign in meanwhile.
            outage = error
    raise outage or WrongCredentials(_advice())


def _advice() -> str:
    """The same for every name, so that it tells nothing about one."""
    if any(source.is_paused() for source in sources.federated()):
        return _("Signing in with the forum is being set up. Please try again later.")
    titles = (source.title() for source in sources.federated() if not source.takes_passwords())
    if title := next(filter(None, titles), None):
        return _(
            "Passwords of %(forum)s do not work here. On the sign-in page, choose"
            " “Continue with %(forum)s”.",
            forum=title,
        )
    return ""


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
