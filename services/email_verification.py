"""Showing that an account's email is its owner's."""

from core import i18n
from core.database import db
from core.i18n import _
from core.runtime import caller_network
from models import AccountLink, LinkPurpose, User
from services import account_links, audit, mail
from services.errors import Conflict, TooManyAttempts
from services.throttle import Limit

LIFETIME = 24 * 3600
PURPOSE = LinkPurpose.VERIFY_EMAIL
MAILS_BY_ADDRESS = Limit("verify-address", 300, minutes=60)


def is_due(user: User) -> bool:
    return bool(mail.Recipient.of(user)) and user.is_local and not user.email_verified


def send(user: User, language: str | None = None) -> None:
    to = mail.Recipient.of(user)
    if not (to and is_due(user)):
        raise Conflict(_("There is no email to verify."))
    account_links.spend_mail(to, PURPOSE)
    MAILS_BY_ADDRESS.spend(caller_network())
    url = account_links.issue(user, PURPOSE, LIFETIME, sent_to=to.address)
    db.session.commit()
    mail.later(
        language or i18n.language(),
        lambda: mail.deliver(
            to,
            _("Verify your email"),
            _("Open this link within 24 hours to confirm that this address is yours:"),
            url,
            _("If this is not your account, ignore this message."),
        ),
    )


def offer(user: User, language: str | None = None) -> bool:
    """Send the link for a new address, if that can be done now. It can be asked for later."""
    try:
        send(user, language)
    except (Conflict, TooManyAttempts):
        return False
    return True


def get_link(token: str) -> AccountLink:
    return account_links.get(token, PURPOSE)


def confirm(link: AccountLink) -> None:
    account_links.claim(link)
    mark_verified(link.user)
    db.session.commit()


def mark_verified(user: User) -> None:
    if not user.email_verified:
        user.email_verified = True
        audit.record("account.email_verified", actor=user, user=user)
