"""What a failure to send mail most likely means, and what to do about it."""

import re
import smtplib
import ssl
from dataclasses import dataclass

from core.i18n import N_
from core.outbound.smtp import Failure, Step
from core.settings.mail import MailSettings

# For a server that gives no status code.
MAILBOX_WORDS = "no such|unknown|not found|not exist|mailbox|gr[ae]ylist"


@dataclass(frozen=True)
class Fault:
    # The setting to look at first.
    field: str
    in_browser: str
    in_config: str


PASSING = Fault(
    "host",
    N_("The server is busy. Try again in a few minutes."),
    "It says that this will pass. If it does not, look in the mail server's log.",
)
UNREACHABLE = Fault(
    "host",
    N_("No mail server answers there. Check its name and port. Your host may block the port."),
    "Check mail.host and mail.port, and that this machine may connect there.",
)
BAD_CERTIFICATE = Fault(
    "host",
    N_("Its certificate is not trusted, has expired or is for another name. Check the name."),
    "Set mail.host to the name in its certificate, and renew that if it has expired."
    " For a private authority, set mail.ca_file.",
)
NO_TLS = Fault(
    "security",
    N_("This port offers no encryption. Use another, or choose None for a relay that you trust."),
    'Use a port with TLS. For a relay that you trust, set mail.security = "none".',
)
NEEDS_STARTTLS = Fault(
    "security",
    N_("Choose STARTTLS for this port."),
    'If this port starts in clear, as 587 does, set mail.security = "starttls".',
)
NEEDS_TLS = Fault(
    "security",
    N_("The server said nothing. If this port is encrypted from the start, choose SSL/TLS."),
    'If this port is encrypted from the start, as 465 is, set mail.security = "tls".',
)
WRONG_LOGIN = Fault(
    "password",
    N_("The server refused this user and password. Many providers want an app password."),
    "Check mail.username and mail.password. Many providers want an app password.",
)
NO_LOGIN = Fault(
    "username",
    N_("The server takes no password here. Check the encryption, or leave the user empty."),
    "It offers no password login here. Check mail.security, or remove mail.username.",
)
NEEDS_LOGIN = Fault(
    "username",
    N_("The server refused the mail. It probably needs a user and a password."),
    "Set mail.username and mail.password, or have the server relay for mail.sender.",
)
WRONG_SENDER = Fault(
    "sender",
    N_("The server refused the mail. Use an address that this user may send from."),
    "Set mail.sender to an address that mail.username may send from.",
)


def is_about_the_mailbox(failure: Failure) -> bool:
    """Many servers keep their objection to the client or the sender until the recipient."""
    if failure.step is not Step.RECIPIENT:
        return False
    # RFC 3463: a bad mailbox, or one that is disabled or full.
    if re.fullmatch(r"[45]\.(1\.[16]|2\.[12])", failure.status):
        return True
    words = failure.words.lower()
    is_about_us = re.search("relay|sender|auth", words)
    return not is_about_us and bool(re.search(MAILBOX_WORDS, words))


def behind(server: MailSettings, failure: Failure) -> Fault:
    if 400 <= failure.code < 500 and "relay" not in failure.words.lower():
        return PASSING
    if failure.step in (Step.CONNECT, Step.STARTTLS):
        return _in_connecting(server, failure)
    if isinstance(failure.cause, smtplib.SMTPAuthenticationError):
        return WRONG_LOGIN
    if failure.step is Step.LOGIN:
        # smtplib tries each method in turn, and a server may hang up after the first refusal.
        hung_up = isinstance(failure.cause, smtplib.SMTPServerDisconnected)
        return WRONG_LOGIN if hung_up else NO_LOGIN
    if "starttls" in failure.words.lower():
        return NEEDS_STARTTLS
    return WRONG_SENDER if server.username else NEEDS_LOGIN


def _in_connecting(server: MailSettings, failure: Failure) -> Fault:
    match failure.cause:
        case ssl.SSLCertVerificationError():
            return BAD_CERTIFICATE
        case _ if failure.step is Step.STARTTLS:
            return NO_TLS
        case ssl.SSLError():
            return NEEDS_STARTTLS
        case smtplib.SMTPServerDisconnected() if server.security != "tls":
            return NEEDS_TLS
        case _:
            return UNREACHABLE
