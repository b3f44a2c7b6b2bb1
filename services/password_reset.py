"""Setting a new password through a link, which is mailed or handed over."""

from collections.abc import Callable
from contextlib import suppress

from core import i18n, passwords
from core.database import db
from core.i18n import N_, _
from core.runtime import caller_network
from models import AccountLink, LinkPurpose, User
from services import (
    access,
    account_links,
    accounts,
    audit,
    email_verification,
    factors,
    mail,
    notices,
)
from services.errors import Conflict, TooManyAttempts
from services.permissions import require_admin
from services.throttle import Limit
from services.validation import line_problem, raise_problems

MAILED_LIFETIME = 3600
HANDED_OVER_LIFETIME = 24 * 3600
PURPOSE = LinkPurpose.RESET_PASSWORD
REQUESTS_BY_ADDRESS = Limit("reset-address", 30, minutes=60)


def request(login: str) -> None:
    """Mail a link, if this name or email has an account. The caller cannot tell whether it has."""
    if not mail.is_on():
        raise Conflict(_("This site sends no mail. Ask an admin for a reset link."))
    raise_problems(username=line_problem(login, accounts.MAX_EMAIL_LENGTH))
    REQUESTS_BY_ADDRESS.spend(caller_network())
    # Even the look-up waits until the reply has gone.
    mail.later(i18n.language(), lambda: _mail_link(login))


def issue_link(actor: User | None, user: User) -> str:
    """A link to hand over, in place of any earlier one. The command line has no `actor`."""
    if actor:
        require_admin(actor)
    if not user.is_local:
        raise Conflict(_("This account's password belongs to the forum. Reset it there."))
    if not user.is_active:
        raise Conflict(_("This account is disabled. Enable it first."))
    account_links.cancel(user, PURPOSE)
    url = account_links.issue(user, PURPOSE, HANDED_OVER_LIFETIME, sent_to=None)
    audit.record("account.reset_link_issued", actor=actor, user=user)
    db.session.commit()
    return url


def get_link(token: str) -> AccountLink:
    return account_links.get(token, PURPOSE)


def complete(
    link: AccountLink, password: str, check_factor: Callable[[User], list[str]]
) -> list[str]:
    """Set the password, and end all that the old one may have let in. Returns the `amr`."""
    user = link.user
    raise_problems(password=accounts.password_problem(password))
    amr = ["pwd", *check_factor(user)] if factors.has_any(user) else ["pwd"]
    password_hash = passwords.hash_password(password)
    account_links.claim(link)
    user.password_hash = password_hash
    if link.sent_to:
        email_verification.mark_verified(user)
    access.end_sign_ins(user)
    access.revoke_grants(user)
    audit.record("account.password_reset", actor=user, user=user)
    db.session.commit()
    notices.send(user, N_("Your password was reset"))
    return amr


def _mail_link(login: str) -> None:
    user = accounts.find_by_login(login)
    if not (user and user.is_active and (to := mail.Recipient.of(user))):
        return
    # Past the limit, the links that were already sent still work.
    with suppress(TooManyAttempts):
        account_links.spend_mail(to, PURPOSE)
        url = account_links.issue(user, PURPOSE, MAILED_LIFETIME, sent_to=to.address)
        audit.record("account.reset_link_issued", user=user, by_mail=True)
        db.session.commit()
        mail.deliver(
            to,
            _("Reset your password"),
            _("Open this link within an hour to choose a new password:"),
            url,
            _("If you did not ask for it, ignore this message. Your password stays as it is."),
        )
