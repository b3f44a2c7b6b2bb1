"""Setting a new password through a link, which is mailed or handed over."""

from collections.abc import Callable, Sequence

from flask_babel import force_locale

from core import i18n, passwords
from core.i18n import N_, _
from core.runtime import caller_network
from core.storage.database import db
from models import AccountLink, Delivery, DeliveryKind, LinkPurpose, User
from services import accounts, audit, mail, outbox, sources
from services.accounts import email_verification, links
from services.errors import Conflict, InvalidInput, Unavailable
from services.limits.throttle import Limit
from services.mail import mail_limits, notices
from services.mail.mail_limits import Allowance
from services.permissions import require_admin
from services.sign_in import factors, guessing
from services.tokens import access
from services.validation import line_problem, raise_problems

MAILED_LIFETIME = 3600
HANDED_OVER_LIFETIME = 24 * 3600
PURPOSE = LinkPurpose.RESET_PASSWORD
REQUESTS_BY_ADDRESS = Limit("reset-address", 30, minutes=60)
MAILS = Allowance("reset", hourly=5, daily=20)
FOR_A_KNOWN_BROWSER = Allowance("reset-browser", hourly=2, daily=5)
FOR_A_NEW_NETWORK = Allowance("reset-network", hourly=2, daily=5)
FOR_WANT_OF_A_LINK = Allowance("reset-no-link", hourly=2, daily=48)
NETWORKS_NOTED = 20
TIME_TO_USE_A_LINK = 10 * 60


def request(login: str, device_marks: Sequence[str]) -> None:
    """Mail a link, if this name or email has an account. The caller cannot tell whether it has."""
    if not mail.is_on():
        raise Conflict(_("This site sends no mail. Ask an admin for a reset link."))
    raise_problems(username=line_problem(login, accounts.MAX_EMAIL_LENGTH))
    REQUESTS_BY_ADDRESS.spend(caller_network())
    # Even the look-up is left to a job, so this does the same work for every name.
    asked = outbox.seal(
        login=login, language=i18n.language(), network=caller_network(), device_marks=device_marks
    )
    if not outbox.add(DeliveryKind.RESET_REQUEST, asked, MAILED_LIFETIME):
        raise Unavailable(_("Too much mail is waiting to be sent. Try again later."))
    db.session.commit()


def issue_link(actor: User | None, user: User) -> str:
    """A link to hand over, in place of any earlier one. The command line has no `actor`."""
    if actor:
        require_admin(actor)
    sources.require_may_change(user, "password_reset")
    if not user.is_active:
        raise Conflict(_("This account is disabled. Enable it first."))
    links.cancel(user, PURPOSE)
    url = links.issue(user, PURPOSE, HANDED_OVER_LIFETIME, sent_to=None)
    audit.record("account.reset_link_issued", actor=actor, user=user)
    db.session.commit()
    return url


def complete(
    link: AccountLink, password: str, check_factor: Callable[[User], list[str]]
) -> list[str]:
    """Set the password, and end all that the old one may have let in. Returns the `amr`."""
    user = link.user
    raise_problems(password=accounts.password_problem(password))
    amr = ["pwd", *check_factor(user)] if factors.has_any(user) else ["pwd"]
    password_hash = passwords.hash_password(password)
    links.claim(link)
    if amr == ["pwd"] and factors.has_any(user):
        # Added meanwhile. A passkey would keep the account, and its verified email, for its maker.
        raise InvalidInput(otp=_("This field is required."))
    user.password_hash = password_hash
    if link.sent_to:
        email_verification.mark_verified(user)
    # Whoever had the account before may have bound their own.
    access.drop_identities(user, actor=user)
    access.end_sign_ins(user)
    access.revoke_grants(user)
    audit.record("account.password_reset", actor=user, user=user)
    notices.send(user, N_("Your password was reset"))
    return amr


def _answer(delivery: Delivery) -> None:
    asked = outbox.unseal(delivery)
    user = accounts.find_by_login(asked["login"])
    if not (user and user.is_active and (to := mail.Recipient.of(user))):
        return
    if not _may_mail(user, to, asked["network"], asked["device_marks"]):
        return
    with force_locale(asked["language"]):
        links.send(
            user,
            to,
            PURPOSE,
            MAILED_LIFETIME,
            subject=_("Reset your password"),
            before=_("Open this link to choose a new password:"),
            after=_(
                "If you did not ask for it, ignore this message. Your password stays as it is."
            ),
        )
    audit.record("account.reset_link_issued", user=user, by_mail=True)


JOB = outbox.Courier(DeliveryKind.RESET_REQUEST, _answer, (5, 60, 300), at_once=1).job(seconds=1)


def _may_mail(user: User, to: mail.Recipient, network: str, device_marks: Sequence[str]) -> bool:
    """Anyone can ask in a member's name, so the usual allowance is not the member's only one."""
    is_new_network = mail_limits.is_newcomer(network, among=user.id, places=NETWORKS_NOTED)
    if MAILS.take(to, network):
        return True
    has_link = links.was_mailed(user, PURPOSE, seconds_left=TIME_TO_USE_A_LINK)
    reserves = {
        FOR_A_KNOWN_BROWSER: guessing.mark_of(user, device_marks) is not None,
        FOR_A_NEW_NETWORK: is_new_network,
        FOR_WANT_OF_A_LINK: not has_link,
    }
    return any(applies and reserve.take_as_owner(to) for reserve, applies in reserves.items())
