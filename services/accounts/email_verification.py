"""Showing that an account's email is its owner's."""

from flask_babel import force_locale

from core import i18n
from core.i18n import _
from core.runtime import caller_network
from core.storage.database import db
from models import AccountLink, LinkPurpose, User
from services import audit, mail, sources
from services.accounts import links
from services.errors import Conflict, Forbidden, TooManyAttempts, Unavailable
from services.limits.throttle import Limit
from services.mail.mail_limits import Allowance

LIFETIME = 24 * 3600
PURPOSE = LinkPurpose.VERIFY_EMAIL
MAILS = Allowance("verify", hourly=5, daily=20)
MAILS_BY_ADDRESS = Limit("verify-address", 300, minutes=60)


def is_due(user: User) -> bool:
    is_ours = sources.may_change(user, "credentials")
    return is_ours and bool(mail.Recipient.of(user)) and not user.email_verified


def send(user: User, language: str | None = None) -> None:
    to = mail.Recipient.of(user)
    if not (to and is_due(user)):
        raise Conflict(_("There is no email to verify."))
    MAILS.spend(to, caller_network())
    MAILS_BY_ADDRESS.spend(caller_network())
    with force_locale(language or i18n.language()):
        links.send(
            user,
            to,
            PURPOSE,
            LIFETIME,
            subject=_("Verify your email"),
            before=_("Open this link to confirm that this address is yours:"),
            after=_("If this is not your account, ignore this message."),
        )
    db.session.commit()


def offer(user: User, language: str | None = None) -> bool:
    """Send the link for a new address, if that can be done now. It can be asked for later."""
    try:
        send(user, language)
    except (Conflict, TooManyAttempts, Unavailable):
        return False
    return True


def confirm(actor: User, link: AccountLink) -> None:
    """The link shows who reads the inbox. Only a sign-in shows that the account is theirs too."""
    if actor.id != link.user_id:
        raise Forbidden(_("This link is for another account."))
    links.claim(link)
    mark_verified(link.user)
    db.session.commit()


def mark_verified(user: User) -> None:
    if not user.email_verified:
        user.email_verified = True
        audit.record("account.email_verified", actor=user, user=user)
