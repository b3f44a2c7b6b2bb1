"""The SMTP server, and the mail that waits for it. Nothing is sent."""

from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import func, select

from core import clock
from core.outbound import smtp
from core.outbound.smtp import Step
from core.settings.mail import MailSettings
from core.storage.database import db
from models import AccountType, Delivery, DeliveryKind, SiteSetting, User
from models.site import MAIL_REFUSAL
from services.check_result import CheckResult, fail, ok, warn
from services.mail import faults
from services.site.connections import MAIL

# A running server takes about a second.
LATE = timedelta(minutes=1)
STUCK = timedelta(minutes=15)


def check(server: MailSettings | None, *, has_database: bool) -> Iterator[CheckResult]:
    if server:
        yield _rehearse(server, (has_database and _an_admins_email()) or server.sender)
    else:
        yield ok(
            "There is no [mail] section and none saved at /admin/mail, so reset links come"
            " from an admin."
        )
    if has_database:
        yield from _waiting(server)
    if has_database and server and (refusal := db.session.get(SiteSetting, MAIL_REFUSAL)):
        yield CheckResult(
            # One wrong address stops nobody else's mail.
            refusal.value.endswith(Step.RECIPIENT),
            f"A message was refused for good ({refusal.value}), and none has been sent since.",
            "Look for the reason in the mail server's log. Then send a test at /admin/mail.",
        )


def _an_admins_email() -> str | None:
    """A server may take mail for the sender's own domain, and refuse to pass on any other."""
    admins = select(User.email).where(User.account_type == AccountType.ADMIN, User.email != "")
    return db.session.scalar(admins.order_by(User.id).limit(1))


def _rehearse(server: MailSettings, to: str) -> CheckResult:
    name = f"The mail server {server.host}, port {server.port},"
    try:
        smtp.rehearse(server, to)
    except smtp.Failure as failure:
        if failure.step is Step.ADDRESS and to != server.sender:
            return _rehearse(server, server.sender)
        if faults.is_about_the_mailbox(failure):
            fix = "If that mailbox exists, look for the reason in the mail server's log."
            return warn(f"{name} would not take mail for {to}: {failure}.", fix)
        fault = faults.behind(server, failure)
        fix = fault.in_config if MAIL.is_in_config else f"{fault.in_browser} See /admin/mail."
        return fail(f"{name} cannot be used: {failure}.", fix)
    return ok(f"{name} takes mail from {server.sender}.")


def _waiting(server: MailSettings | None) -> Iterator[CheckResult]:
    now = clock.now()
    is_mail = Delivery.kind.in_([DeliveryKind.MAIL, DeliveryKind.RESET_REQUEST])
    is_late = Delivery.problem.is_not(None) | (Delivery.created_at < now - LATE)
    late = is_mail & is_late & (Delivery.expires_at > now)
    count, since = db.session.execute(
        select(func.count(), func.min(Delivery.created_at)).where(late)
    ).one()
    if not count:
        return
    what = f"Mail is waiting: {count} in the outbox, the oldest since {since:%Y-%m-%d %H:%M} UTC."
    failed = select(Delivery.problem).where(late, Delivery.problem.is_not(None))
    if not server:
        yield fail(what, "Put the [mail] section back, or set up mail at /admin/mail.")
    elif problem := db.session.scalar(failed.order_by(Delivery.due_at.desc()).limit(1)):
        # One full mailbox stops nobody else's mail.
        is_minor = now - since < STUCK or problem.endswith(Step.RECIPIENT)
        fix = "Paifang tries again within 5 minutes. If it stays, look in the mail server's log."
        yield CheckResult(is_minor, f"{what} The last attempt met {problem}.", fix)
    else:
        yield warn(what, "Start Paifang with these mail settings: its workers send it.")
