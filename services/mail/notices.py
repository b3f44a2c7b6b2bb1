"""Mail that tells people of a change to their account, in case it was not theirs."""

from collections.abc import Callable

from flask_babel import force_locale

from core import clock, i18n
from core.i18n import _
from core.runtime import caller_network
from core.storage.database import db
from models import User
from services import mail
from services.mail.mail_limits import Allowance

LIFETIME = 24 * 3600
NOTICES = Allowance("notice", hourly=20, daily=50)


def _usual_advice() -> str:
    return _("If you did not expect this, change your password and tell the site's admins.")


def send(
    user: User,
    subject: str,
    *,
    to: mail.Recipient | None = None,
    advice: Callable[[], str] = _usual_advice,
) -> None:
    """Commit a change together with its notice. `subject` is marked with `N_`."""
    to = to or mail.Recipient.of(user)
    if to and NOTICES.take(to, caller_network()):
        # Whoever made the change may not be the reader.
        with force_locale(user.language or i18n.language()):
            mail.queue(
                to,
                _(subject),
                _("%(change)s (%(time)s).", change=_(subject), time=mail.moment(clock.now())),
                advice(),
                lifetime=LIFETIME,
            )
    db.session.commit()
