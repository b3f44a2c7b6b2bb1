"""Changing what an account signs in with."""

import unicodedata

from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm.attributes import flag_modified

from core import passwords
from core.i18n import N_, _
from core.storage.database import db
from core.text.emails import email_key, is_same_mailbox
from models import LinkPurpose, SignIn, User
from services import accounts, audit, mail, sources
from services.accounts import links
from services.errors import InvalidInput
from services.limits.throttle import Limit
from services.mail import notices
from services.tokens import access
from services.validation import raise_problems

PASSWORD_CHANGES = Limit("password-change", 10, minutes=15)
# The reply says whether an address is taken.
EMAIL_CHANGES = Limit("email-change", 10, minutes=60)


def change_password(sign_in: SignIn, current: str, new: str) -> None:
    """Or set the first. Every other browser and console token is signed out."""
    user = sign_in.user
    sources.require_may_change(user, "credentials")
    raise_problems(password=accounts.password_problem(new))
    PASSWORD_CHANGES.spend(user.id)
    if user.password_hash and not passwords.verify_password(user.password_hash, current):
        raise InvalidInput(current_password=_("That is not your current password."))
    user.password_hash = passwords.hash_password(new)
    access.end_sign_ins(user, keep=sign_in)
    links.cancel(user, LinkPurpose.RESET_PASSWORD)
    audit.record("account.password_changed", actor=user, user=user)
    notices.send(user, N_("Your password was changed"))


def change_email(actor: User, email: str) -> bool:
    """Says whether it is a new one. The old address is told."""
    sources.require_may_change(actor, "credentials")
    email = unicodedata.normalize("NFC", email).strip()
    raise_problems(email=accounts.email_problem(email))
    if is_same_mailbox(email, actor.email or ""):
        return False
    EMAIL_CHANGES.spend(actor.id)
    key, taken = email_key(email), InvalidInput(email=_("That email is not available."))
    if key != email_key(actor.username) and accounts.is_anyones_name(email):
        raise taken
    if key != actor.email_key:
        if accounts.is_email_taken(email):
            raise taken
        actor.shares_email = False
    old = mail.Recipient.of(actor)
    actor.email, actor.email_key, actor.email_verified = email, key, False
    # Written even if it was false when read: the old address may have been verified since.
    flag_modified(actor, "email_verified")
    audit.record("account.email_changed", actor=actor, user=actor)
    try:
        links.cancel(actor, *LinkPurpose)
        db.session.flush()
    except IntegrityError:
        db.session.rollback()
        raise taken from None
    if old:
        notices.send(actor, N_("Your account's email was changed to another address"), to=old)
    db.session.commit()
    return True
