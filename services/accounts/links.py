"""Links that verify an email or reset a password. Only their hashes are kept."""

from sqlalchemy import delete

from core import clock, crypto
from core.i18n import _
from core.runtime import settings
from core.storage.database import any_row, db, lock_rows, rows_changed
from models import AccountLink, LinkPurpose, User
from services import mail
from services.errors import NotFound, Unavailable

PATHS = {LinkPurpose.VERIFY_EMAIL: "/verify-email", LinkPurpose.RESET_PASSWORD: "/reset-password"}


def issue(user: User, purpose: LinkPurpose, lifetime: int, *, sent_to: str | None) -> str:
    """The link's URL. The caller commits."""
    token = crypto.new_token("pfl")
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


def send(
    user: User,
    to: mail.Recipient,
    purpose: LinkPurpose,
    lifetime: int,
    *,
    subject: str,
    before: str,
    after: str,
) -> None:
    """Mail a new link. The message waits no longer than the link lives. The caller commits."""
    url = issue(user, purpose, lifetime, sent_to=to.address)
    # The message may be delayed, so it gives the time itself.
    until = _("The link works until %(time)s.", time=mail.moment(clock.after(lifetime)))
    if not mail.queue(
        to,
        subject,
        *(before, url, until, after),
        lifetime=lifetime,
        link_hash=crypto.digest(url.rpartition("=")[2]),
        is_urgent=purpose is LinkPurpose.RESET_PASSWORD,
    ):
        db.session.rollback()
        raise Unavailable(_("Too much mail is waiting to be sent. Try again later."))


def was_mailed(user: User, purpose: LinkPurpose, *, seconds_left: int) -> bool:
    return any_row(
        AccountLink.user_id == user.id,
        AccountLink.purpose == purpose,
        AccountLink.sent_to == user.email,
        AccountLink.expires_at > clock.after(seconds_left),
    )


def get(token: str, purpose: LinkPurpose) -> AccountLink:
    link = db.session.get(AccountLink, crypto.digest(token))
    if link is None or link.purpose is not purpose:
        raise _dead()
    if link.has_expired:
        raise NotFound(_("This link has expired."))
    if not link.user.is_active:
        raise NotFound(_("This link is for an account that is disabled. Ask the site's admins."))
    if not link.works:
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
    # Nothing is left of it, so the cause is not known.
    return NotFound(
        _(
            "A link works once, for a limited time, and only if it is copied whole. A change to"
            " the account can also end it."
        )
    )
