"""Passkeys: an account's list of them, and signing in with one.

`browser` is a secret of the caller's session, to which each challenge is bound.
"""

from typing import Any

from sqlalchemy import select, update
from sqlalchemy.exc import IntegrityError

from core import clock
from core.i18n import _
from core.runtime import caller_network
from core.storage.database import db, rows_changed
from models import Passkey, SignIn, User
from services import audit, sources
from services.errors import Conflict, NotFound
from services.limits import rations
from services.limits.throttle import Limit
from services.sign_in import factors
from services.sign_in.factors import factor_changes
from services.sign_in.factors import passkey_ceremonies as ceremonies
from services.sign_in.factors.passkey_ceremonies import Refused
from services.validation import line_problem, raise_problems

MAX_PASSKEYS = 20
MAX_NAME_LENGTH = 60
FAILURES_BY_ADDRESS = Limit("passkey", 100, minutes=15)


def creation_options(user: User, browser: str) -> dict[str, Any]:
    if not ceremonies.is_available():
        raise NotFound(_("Passkeys need a site with a domain name and HTTPS."))
    return ceremonies.creation_options(user, factors.of(user).passkeys, f"add {user.id} {browser}")


def add(sign_in: SignIn, name: str, answer: str, browser: str) -> list[str]:
    """Returns recovery codes, if this is the account's first factor."""
    user = sign_in.user
    raise_problems(name=line_problem(name, MAX_NAME_LENGTH))
    try:
        passkey = ceremonies.read_new_passkey(answer, f"add {user.id} {browser}")
    except Refused:
        raise ceremonies.refusal() from None
    passkey.user_id, passkey.name = user.id, name
    factor_changes.lock(user)
    require_room(user)
    try:
        return factor_changes.add(sign_in, passkey)
    except IntegrityError:
        db.session.rollback()
        raise Conflict(_("That passkey is already in use.")) from None


def require_room(user: User) -> None:
    if len(factors.of(user).passkeys) >= MAX_PASSKEYS:
        raise Conflict(_("You have %(limit)d passkeys. Remove one first.", limit=MAX_PASSKEYS))


def get_own(actor: User, passkey_id: int) -> Passkey:
    passkey = db.session.get(Passkey, passkey_id)
    if passkey is None or passkey.user_id != actor.id:
        raise NotFound(_("You have no such passkey."))
    return passkey


def rename(passkey: Passkey, name: str) -> None:
    raise_problems(name=line_problem(name, MAX_NAME_LENGTH))
    passkey.name = name
    db.session.commit()


def request_options(user: User | None, browser: str) -> dict[str, Any] | None:
    """For `user`'s second step, or with no user for a whole sign-in. None if there is no use."""
    allowed = factors.of(user).passkeys if user else []
    if not ceremonies.is_available() or (user and not allowed):
        return None
    return ceremonies.request_options(allowed, _binding(user, browser))


def check_as_second_factor(user: User, answer: str, browser: str) -> list[str]:
    return _amr(_check(user, answer, browser))


def sign_in(answer: str, browser: str) -> tuple[User, list[str]]:
    """With no password: the device is one factor, and what unlocks it is the other."""
    passkey = _check(None, answer, browser)
    if not sources.of(passkey.user).can_be_asked:
        raise Conflict(_("Sign in with the forum first. Your passkey is then the second step."))
    sources.require_good_standing(passkey.user)
    return passkey.user, _amr(passkey)


def _check(user: User | None, answer: str, browser: str) -> Passkey:
    failures = FAILURES_BY_ADDRESS.on(caller_network())
    failures.check()
    passkey = None
    try:
        assertion = ceremonies.read_assertion(answer)
        known = select(Passkey).filter_by(credential_id=assertion.credential_id)
        passkey = db.session.scalar(known.filter_by(user_id=user.id) if user else known)
        if passkey is None:
            raise Refused
        _use(passkey, assertion, _binding(user, browser), is_alone=user is None)
    except Refused:
        failures.add()
        if passkey:
            audit.record("sign_in.factor_failed", user=passkey.user)
            db.session.commit()
        raise ceremonies.refusal() from None
    return passkey


def _use(
    passkey: Passkey, assertion: ceremonies.Assertion, binding: str, *, is_alone: bool
) -> None:
    # Its challenge is remembered, and the others at this address must not pay for that.
    rations.charge_to_account(passkey.user, by_address=True)
    count, verified_user = ceremonies.verify(assertion, passkey, binding)
    if (is_alone or assertion.user_handle) and assertion.user_handle != passkey.user.sub.encode():
        raise Refused
    if is_alone and not (verified_user and passkey.verifies_user):
        raise Refused
    # A count that does not rise betrays a copied key. Synced passkeys keep none, and send 0.
    rising = Passkey.sign_count < count if count else Passkey.sign_count == 0
    used = update(Passkey).where(Passkey.id == passkey.id, rising)
    verifies = passkey.verifies_user or verified_user
    if not rows_changed(
        used.values(sign_count=count, verifies_user=verifies, last_used_at=clock.now())
    ):
        raise Refused
    db.session.commit()


def _binding(user: User | None, browser: str) -> str:
    return f"use {user.id if user else 'any'} {browser}"


def _amr(passkey: Passkey) -> list[str]:
    return ["swk" if passkey.is_synced else "hwk", "user", "mfa"]
