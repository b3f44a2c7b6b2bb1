"""Authenticator apps (RFC 6238)."""

import re
from dataclasses import dataclass
from urllib.parse import quote, urlencode

import pyotp
from sqlalchemy import update

from core import clock, crypto
from core.i18n import _
from core.storage.database import db, rows_changed
from core.storage.records import Records
from core.text import comparison_key
from models import Authenticator, SignIn, User
from services import site
from services.errors import Conflict, NotFound, WrongCode
from services.sign_in.factors import factor_changes

STEP_SECONDS = 30
DIGITS = 6


@dataclass(frozen=True)
class Draft:
    """A seed that is on the screen, and counts for nothing yet."""

    encrypted_seed: str


drafts = Records(Draft, prefix="pft", lifetime=30 * 60)


def draft_seed(sign_in: SignIn) -> str:
    """The same on each visit, since it may have been scanned by then.

    A phone may reload the page while its owner is in the app, and they may have to sign in again,
    which keeps the `sid`.
    """
    while (seed := _stored_seed(sign_in)) is None:
        drafts.put_if_new(sign_in.sid, Draft(crypto.encrypt(pyotp.random_base32())))
    return seed


def setup_uri(user: User, seed: str) -> str:
    # A colon parts the two halves of the label. The cuts keep the QR code easy to scan.
    issuer, name = (text.replace(":", " ")[:32] for text in (site.current().name, user.username))
    query = urlencode({"secret": seed, "issuer": issuer}, quote_via=quote)
    return f"otpauth://totp/{quote(issuer, safe='')}:{quote(name, safe='')}?{query}"


def confirm(sign_in: SignIn, typed: str) -> list[str]:
    """Make the draft the account's app. Returns recovery codes, if it is the first factor."""
    seed = _stored_seed(sign_in)
    step = _step_of(seed, tidy(typed)) if seed else None
    if seed and step is None:
        raise WrongCode(otp=_("That code is not right. Check that your device's clock is."))
    if not (seed and step and drafts.claim(sign_in.sid)):
        raise Conflict(_("That set-up has expired. Scan this new code."))
    app = Authenticator(
        user_id=sign_in.user_id,
        encrypted_seed=crypto.encrypt(seed),
        last_step=step,
        created_at=clock.now(),
    )
    return factor_changes.add(sign_in, app)


def get_own(actor: User) -> Authenticator:
    app = db.session.get(Authenticator, actor.id)
    if app is None:
        raise NotFound(_("You have no authenticator app."))
    return app


def spend(user: User, code: str) -> bool:
    """Of simultaneous uses of one code, one passes. The caller commits."""
    app = db.session.get(Authenticator, user.id)
    step = _step_of(crypto.decrypt(app.encrypted_seed), code) if app else None
    if step is None:
        return False
    unused = update(Authenticator).filter_by(user_id=user.id).where(Authenticator.last_step < step)
    return rows_changed(unused.values(last_step=step)) == 1


def tidy(typed: str) -> str:
    """A code without its spaces and dashes. A Chinese keyboard types full-width digits."""
    return re.sub(r"[\s-]", "", comparison_key(typed))


def _stored_seed(sign_in: SignIn) -> str | None:
    draft = drafts.find(sign_in.sid)
    return crypto.decrypt(draft.encrypted_seed) if draft else None


def _step_of(seed: str, code: str) -> int | None:
    """One step either way allows for a slow typist or a wrong clock."""
    now, codes = clock.unix(clock.now()) // STEP_SECONDS, pyotp.HOTP(seed, digits=DIGITS)
    return next((at for at in (now + 1, now, now - 1) if crypto.equal(codes.at(at), code)), None)
