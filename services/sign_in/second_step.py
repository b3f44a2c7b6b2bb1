"""The step between a first factor and a sign-in, for an account that has a second."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from core import crypto
from core.i18n import N_, _
from core.runtime import caller_network
from core.storage.database import any_row, db
from core.storage.records import Records
from models import Identity, User
from services import audit, sources
from services.errors import CodeRequired, TooManyAttempts, WrongCode
from services.limits import rations
from services.limits.throttle import Limit
from services.mail import notices
from services.sign_in import factors, guessing
from services.sign_in.factors import recovery_codes, totp

LIFETIME = 10 * 60
MAX_CODE_LENGTH = 100
# None is spent by `Limit.spend`, which a stranger at the owner's address could leave no room for.
# For each circle of callers, however many they are: six digits can be guessed.
APP_GUESSES = (Limit("otp", 10, minutes=15), Limit("otp-day", 30, minutes=24 * 60))
# For each caller: 79 bits cannot be, so one caller's misses need never refuse another's right code.
RECOVERY_GUESSES = Limit("recovery-code", 10, minutes=15)
RECOVERY_MISSES = Limit("recovery-code-account", 10, minutes=15)


@dataclass(frozen=True)
class Halfway:
    """Someone has passed a first factor. This lets them try a second, and nothing else."""

    user_id: int
    amr: list[str]
    password_stamp: str
    is_secondhand: bool = False
    upstream_id: str | None = None
    identity_id: int | None = None


halfway = Records(Halfway, prefix="pfh", lifetime=LIFETIME)


def begin(user: User, amr: list[str], *, is_secondhand: bool, identity: Identity | None) -> str:
    rations.charge_to_account(user, by_address=True)
    through = (identity.upstream_id, identity.id) if identity else (None, None)
    return halfway.add(Halfway(user.id, amr, _password_stamp(user), is_secondhand, *through))


def resume(handle: str) -> tuple[User, Halfway] | None:
    found = halfway.find(handle)
    user = db.session.get(User, found.user_id) if found else None
    if not (found and user and user.is_active and found.password_stamp == _password_stamp(user)):
        return None
    is_bound = found.identity_id is None or any_row(Identity.id == found.identity_id)
    return (user, found) if is_bound else None


def finish(handle: str, user: User) -> bool:
    """Spend the step. The forum may have banned the member, or changed the password, meanwhile."""
    sources.require_good_standing(user)
    return resume(handle) is not None and halfway.claim(handle)


def check_if_needed(user: User, typed: str | None) -> list[str]:
    """For a program, which sends the code with the password. Returns what it adds to `amr`."""
    if not factors.has_any(user):
        return []
    if not typed:
        raise CodeRequired(_("This account has a second factor. Send its code as `otp`."))
    return check_code(user, typed)


def check_code(
    user: User, typed: str, device_marks: Sequence[str] = (), *, by_link: bool = False
) -> list[str]:
    """Spend an authenticator's code or a recovery code. Returns what it adds to `amr`.

    Callers with the password, with a reset link and with a browser that the account knows are
    three circles. Each is counted apart, so that a thief in one leaves the owner the others.
    """
    code = totp.tidy(typed[:MAX_CODE_LENGTH])
    if not code:
        raise WrongCode(otp=_("This field is required."))
    mark = guessing.mark_of(user, device_marks)
    # A new password here starts the counts again. One at the forum does not: a thief can set it.
    circle = user.id, user.password_hash, "link" if by_link else "browser" if mark else "password"
    if len(code) == totp.DIGITS:
        _spend_app_code(user, code, circle)
    else:
        _spend_recovery_code(user, code, circle, mark or caller_network())
    return ["otp", "mfa"]


def _spend_app_code(user: User, code: str, circle: object) -> None:
    # Counted first and given back later, so that simultaneous guesses cannot pass the limit.
    for limit in APP_GUESSES:
        limit.on(circle).spend()
    if not totp.spend(user, code):
        _refuse(user)
    for limit in APP_GUESSES:
        limit.on(circle).add(-1)
    db.session.commit()


def _spend_recovery_code(user: User, code: str, circle: object, caller: str) -> None:
    RECOVERY_GUESSES.on(circle, caller).spend()
    if not recovery_codes.spend(user, code):
        if not (misses := RECOVERY_MISSES.on(circle)).add():
            raise TooManyAttempts(
                misses.refusal().retry_after,
                _("That code is wrong, and many others were. Check it before you try again."),
            )
        _refuse(user)
    RECOVERY_GUESSES.on(circle, caller).add(-1)
    audit.record("factor.code_used", actor=user, user=user)
    notices.send(user, N_("One of your recovery codes was used"))


def _refuse(user: User) -> NoReturn:
    audit.record("sign_in.factor_failed", user=user)
    db.session.commit()
    raise WrongCode(otp=_("That code is wrong, or was already used."))


def _password_stamp(user: User) -> str:
    return crypto.keyed_digest("second step", user.password_hash or user.source_fingerprint or "")
