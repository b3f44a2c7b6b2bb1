"""The step between a first factor and a sign-in, for an account that has a second."""

from dataclasses import dataclass

from core import crypto
from core.database import db
from core.i18n import N_, _
from core.records import Records
from models import User
from services import audit, factors, notices, recovery_codes, standing, totp
from services.errors import CodeRequired, WrongCode
from services.throttle import Limit

LIFETIME = 10 * 60
MAX_CODE_LENGTH = 100
# Each kind has its own, so someone with the password cannot use up the owner's every way in.
APP_GUESSES = (Limit("otp", 10, minutes=15), Limit("otp-day", 30, minutes=24 * 60))
RECOVERY_GUESSES = (Limit("recovery-code", 10, minutes=15),)


@dataclass(frozen=True)
class Halfway:
    """Someone has passed a first factor. This lets them try a second, and nothing else."""

    user_id: int
    amr: list[str]
    password_stamp: str


halfway = Records(Halfway, prefix="pfh", lifetime=LIFETIME)


def begin(user: User, amr: list[str]) -> str:
    return halfway.add(Halfway(user.id, amr, _password_stamp(user)))


def resume(handle: str) -> tuple[User, list[str]] | None:
    found = halfway.find(handle)
    user = db.session.get(User, found.user_id) if found else None
    if found and user and user.is_active and found.password_stamp == _password_stamp(user):
        return user, found.amr
    return None


def finish(handle: str, user: User) -> bool:
    """Spend the step. The forum may have banned the member, or changed the password, meanwhile."""
    standing.require_good_standing(user)
    return resume(handle) is not None and halfway.claim(handle)


def check_if_needed(user: User, typed: str | None) -> list[str]:
    """For a program, which sends the code with the password. Returns what it adds to `amr`."""
    if not factors.has_any(user):
        return []
    if not typed:
        raise CodeRequired(_("This account has a second factor. Send its code as `otp`."))
    return check_code(user, typed)


def check_code(user: User, typed: str) -> list[str]:
    """Spend an authenticator's code or a recovery code. Returns what it adds to `amr`."""
    code = totp.tidy(typed[:MAX_CODE_LENGTH])
    if not code:
        raise WrongCode(otp=_("This field is required."))
    is_from_app = len(code) == totp.DIGITS
    limits = APP_GUESSES if is_from_app else RECOVERY_GUESSES
    # Counted first and given back later, so that simultaneous guesses cannot pass the limit.
    for limit in limits:
        limit.spend(user.id)
    if not (totp.spend if is_from_app else recovery_codes.spend)(user, code):
        audit.record("sign_in.factor_failed", user=user)
        db.session.commit()
        raise WrongCode(otp=_("That code is wrong, or was already used."))
    for limit in limits:
        limit.on(user.id).add(-1)
    if not is_from_app:
        audit.record("factor.code_used", actor=user, user=user)
    db.session.commit()
    if not is_from_app:
        notices.send(user, N_("One of your recovery codes was used"))
    return ["otp", "mfa"]


def _password_stamp(user: User) -> str:
    return crypto.keyed_digest("second step", user.password_hash or user.source_fingerprint or "")
