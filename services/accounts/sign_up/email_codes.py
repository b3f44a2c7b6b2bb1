"""Sign-ups that wait for the code which was mailed to their address.

There is no account yet, so they hold no name and no address. A code works only with the handle of
the sign-up that it was sent for: an inbox's owner cannot finish a stranger's sign-up by mistake.
"""

import unicodedata
from dataclasses import dataclass, replace
from datetime import datetime

from flask_babel import force_locale

from core import clock, crypto, i18n
from core.i18n import _
from core.runtime import caller_network
from core.storage.database import db
from core.storage.records import Records
from services import mail
from services.accounts import email_verification
from services.accounts.sign_up.applicant import Applicant
from services.errors import Conflict, InvalidInput, NotFound, Unavailable
from services.limits.throttle import Limit

LIFETIME = 3600
# A guesser can start again with any made-up address at a domain, so six would be too few.
DIGITS = 8
MAILS = Limit("sign-up-mail", 5, minutes=60)
TRIES = Limit("sign-up-code", 10, minutes=60)
MISSES_BY_ADDRESS = Limit("sign-up-code-address", 300, minutes=60)


@dataclass(frozen=True)
class Waiting:
    applicant: Applicant
    expires_at: datetime

    @property
    def email(self) -> str:
        return self.applicant.email or ""

    @property
    def may_change_email(self) -> bool:
        until = self.applicant.vouched_until
        return until is None or clock.now() < until

    @property
    def seconds_left(self) -> int:
        return max(1, round((self.expires_at - clock.now()).total_seconds()))


_waiting = Records(Waiting, prefix="pfe", lifetime=LIFETIME)


def begin(applicant: Applicant) -> str:
    """Returns the handle."""
    waiting = Waiting(applicant, clock.after(LIFETIME))
    handle = _waiting.add(waiting)
    _send(handle, waiting)
    return handle


def find(handle: str) -> Waiting | None:
    return _waiting.find(handle) if handle else None


def get(handle: str) -> Waiting:
    if not (waiting := find(handle)):
        raise NotFound(_("This sign-up is finished, or has expired. Sign in, or start again."))
    return waiting


def send_again(handle: str, email: str) -> Waiting:
    if MAILS.on(handle).is_spent:
        raise Conflict(
            _("No more codes can be sent for this sign-up. Use the last, or start again.")
        )
    old = get(handle)
    waiting = replace(old, applicant=replace(old.applicant, email=email))
    _send(handle, waiting)
    _waiting.replace(handle, waiting)
    return waiting


def check(handle: str, typed: str) -> Applicant:
    """The applicant, with the address verified."""
    waiting, misses = get(handle), MISSES_BY_ADDRESS.on(caller_network())
    misses.check()
    if not TRIES.on(handle).add():
        end(handle)
        raise NotFound(_("Too many codes were tried for this sign-up. Start again."))
    digits = "".join(filter(str.isdigit, unicodedata.normalize("NFKC", typed[:100])))
    if not crypto.equal(digits, _code(handle, waiting.email)):
        misses.add()
        raise InvalidInput(code=_("That is not the code. Use the one in the newest message."))
    return replace(waiting.applicant, email_verified=True)


def end(handle: str) -> None:
    _waiting.claim(handle)


def _code(handle: str, email: str) -> str:
    """The same each time, so that a message which comes late is still good."""
    number = int(crypto.keyed_digest("sign-up code", f"{handle} {email}"), 16)
    return str(number % 10**DIGITS).zfill(DIGITS)


def _send(handle: str, waiting: Waiting) -> None:
    email_verification.MAILS_BY_ADDRESS.spend(caller_network())
    email_verification.MAILS.spend_without_account(waiting.email, caller_network())
    MAILS.spend(handle)
    with force_locale(waiting.applicant.language or i18n.language()):
        is_queued = _queue(_code(handle, waiting.email), waiting)
    if not is_queued:
        raise Unavailable(_("Too much mail is waiting to be sent. Try again later."))
    db.session.commit()


def _queue(code: str, waiting: Waiting) -> bool:
    # A code that is sent again has only what is left of the hour.
    minutes = max(1, round(waiting.seconds_left / 60))
    return mail.queue(
        mail.Recipient(None, waiting.applicant.username, waiting.email, is_verified=False),
        _("%(code)s is your sign-up code", code=code),
        _("To create your account, type this code in the page where you signed up:"),
        code,
        _("It works for %(minutes)d min.", minutes=minutes),
        _("Give it to nobody. If you did not sign up, ignore this message: no account is made."),
        lifetime=waiting.seconds_left,
    )
