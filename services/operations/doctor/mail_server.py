"""The SMTP server, and the mail that waits for it. Nothing is sent."""

import re
import smtplib
import ssl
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

# A running server takes about a second.
LATE = timedelta(minutes=1)
STUCK = timedelta(minutes=15)
# For a server that gives no status code.
MAILBOX_WORDS = "no such|unknown|not found|not exist|mailbox|gr[ae]ylist"


def check(server: MailSettings | None, *, has_database: bool) -> Iterator[CheckResult]:
    if server:
        yield _rehearse(server, (has_database and _an_admins_email()) or server.sender)
    else:
        yield ok("There is no [mail] section, so reset links come from an admin.")
    if has_database:
        yield from _waiting(server)
    if has_database and server and (refusal := db.session.get(SiteSetting, MAIL_REFUSAL)):
        yield CheckResult(
            # One wrong address stops nobody else's mail.
            refusal.value.endswith(Step.RECIPIENT),
            f"A message was refused for good ({refusal.value}), and none has been sent since.",
            "Look for the reason in the mail server's log. Then ask for a reset link, as a test.",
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
        if failure.step is Step.RECIPIENT and _is_about_the_mailbox(failure):
            fix = "If that mailbox exists, look for the reason in the mail server's log."
            return warn(f"{name} would not take mail for {to}: {failure}.", fix)
        return fail(f"{name} cannot be used: {failure}.", _fix(server, failure))
    return ok(f"{name} takes mail from {server.sender}.")


def _is_about_the_mailbox(failure: smtp.Failure) -> bool:
    """Many servers keep their objection to the client or the sender until the recipient."""
    # RFC 3463: a bad mailbox, or one that is disabled or full.
    if re.fullmatch(r"[45]\.(1\.[16]|2\.[12])", failure.status):
        return True
    words = failure.words.lower()
    is_about_us = re.search("relay|sender|auth", words)
    return not is_about_us and bool(re.search(MAILBOX_WORDS, words))


def _fix(server: MailSettings, failure: smtp.Failure) -> str:
    if 400 <= failure.code < 500 and "relay" not in failure.words.lower():
        return "It says that this will pass. If it does not, look in the mail server's log."
    if failure.step in (Step.CONNECT, Step.STARTTLS):
        return _fix_for_connecting(server, failure)
    if isinstance(failure.cause, smtplib.SMTPAuthenticationError):
        return "Check mail.username and mail.password. Many providers want an app password."
    if failure.step is Step.LOGIN:
        return "It offers no password login here. Check mail.security, or remove mail.username."
    if "starttls" in failure.words.lower():
        return 'Set mail.security = "starttls".'
    if not server.username:
        return "Set mail.username and mail.password, or have the server relay for mail.sender."
    return "Set mail.sender to an address that mail.username may send from."


def _fix_for_connecting(server: MailSettings, failure: smtp.Failure) -> str:
    match failure.cause:
        case ssl.SSLCertVerificationError():
            return (
                "Set mail.host to the name in its certificate, and renew that if it has expired."
                " For a private authority, set mail.ca_file."
            )
        case _ if failure.step is Step.STARTTLS:
            return 'Use a port with TLS. For a relay that you trust, set mail.security = "none".'
        case ssl.SSLError():
            return 'If this port starts in clear, as 587 does, set mail.security = "starttls".'
        case smtplib.SMTPServerDisconnected() if server.security != "tls":
            return 'If this port is encrypted from the start, as 465 is, set mail.security = "tls".'
        case _:
            return "Check mail.host and mail.port, and that this machine may connect there."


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
        yield fail(what, "Put the [mail] section back.")
    elif problem := db.session.scalar(failed.order_by(Delivery.due_at.desc()).limit(1)):
        # One full mailbox stops nobody else's mail.
        is_minor = now - since < STUCK or problem.endswith(Step.RECIPIENT)
        fix = "Paifang tries again within 5 minutes. If it stays, look in the mail server's log."
        yield CheckResult(is_minor, f"{what} The last attempt met {problem}.", fix)
    else:
        yield warn(what, "Start Paifang with this [mail] section: its workers send it.")
