"""Links that verify an email or reset a password. Only their hashes are kept."""

from sqlalchemy import delete

from core import clock, crypto
from core.database import db, lock_rows, rows_changed
from core.i18n import _
from core.runtime import settings
from models import AccountLink, LinkPurpose, User
from services import mail
from services.errors import NotFound
from services.throttle import Limit

PATHS = {LinkPurpose.VERIFY_EMAIL: "/verify-email", LinkPurpose.RESET_PASSWORD: "/reset-password"}

MAILS_BY_ACCOUNT = Limit("link-account", 5, minutes=60)
MAILS_BY_INBOX = Limit("link-inbox", 5, minutes=60)
DAILY_MAILS_BY_INBOX = Limit("link-inbox-day", 20, minutes=24 * 60)


def spend_mail(to: mail.Recipient, purpose: LinkPurpose) -> None:
    MAILS_BY_ACCOUNT.spend(purpose, to.user_id)
    MAILS_BY_INBOX.spend(purpose, to.inbox)
    DAILY_MAILS_BY_INBOX.spend(purpose, to.inbox)


def issue(user: User, purpose: LinkPurpose, lifetime: int, *, sent_to: str | None) -> str:
    """The link's URL. The caller commits."""
    token = crypto.new_token("pfl")
    expired = delete(AccountLink).where(AccountLink.expires_at <= clock.now())
    db.session.execute(expired.execution_options(synchronize_session=False))
    db.session.add(
        AccountLink(
            hash=crypto.digest(token),
            purpose=purpose,
            user_id=user.id,
            sent_to=sent_to,
            expires_at=clock.after(lifetime),
        )
    )
    # In the query, which logs leave out.
    return f"{settings.issuer}{PATHS[purpose]}?token={token}"


def get(token: str, purpose: LinkPurpose) -> AccountLink:
    link = db.session.get(AccountLink, crypto.digest(token))
    if (
        link is None
        or link.purpose is not purpose
        or link.expires_at <= clock.now()
        or link.sent_to not in (None, link.user.email)
        or not link.user.is_active
    ):
        raise _dead()
    return link


def claim(link: AccountLink) -> None:
    """Spend the link and the account's others of its kind. The caller commits."""
    # This queues behind any change of email or password, which would have cancelled the link.
    lock_rows(User.email, User.id == link.user_id)
    if not rows_changed(delete(AccountLink).where(AccountLink.hash == link.hash)):
        raise _dead()
    cancel(link.user, link.purpose)


def cancel(user: User, *purposes: LinkPurpose) -> None:
    theirs = delete(AccountLink).where(AccountLink.user_id == user.id)
    db.session.execute(theirs.where(AccountLink.purpose.in_(purposes)))


def _dead() -> NotFound:
    return NotFound(_("This link has expired or was already used."))
