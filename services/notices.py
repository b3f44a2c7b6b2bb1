"""Mail that tells people of a change to their account, in case it was not theirs."""

from core import clock, i18n
from core.database import db
from core.i18n import _
from models import User
from services import mail
from services.throttle import Limit

# Apart from the limits on links, which a stranger could use up to keep a notice from arriving.
NOTICES_BY_ACCOUNT = Limit("notice-account", 20, minutes=60)
NOTICES_BY_INBOX = Limit("notice-inbox", 50, minutes=24 * 60)


def choose_language(user: User, code: str) -> None:
    user.language = code
    db.session.commit()


def send(user: User, subject: str, *, to: mail.Recipient | None = None) -> None:
    """`subject` is marked with `N_`. Call this after the change is committed."""
    when = clock.now().strftime("%Y-%m-%d %H:%M UTC")
    if recipient := to or mail.Recipient.of(user):
        # Whoever made the change may not be the reader.
        mail.later(user.language or i18n.language(), lambda: _write(recipient, subject, when))


def _write(to: mail.Recipient, subject: str, when: str) -> None:
    if NOTICES_BY_ACCOUNT.on(to.user_id).add() and NOTICES_BY_INBOX.on(to.inbox).add():
        mail.deliver(
            to,
            _(subject),
            _("%(change)s (%(time)s).", change=_(subject), time=when),
            _("If you did not expect this, change your password and tell the site's admins."),
        )
