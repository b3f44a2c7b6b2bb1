"""Handing one message to the SMTP server."""

import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from email import policy, utils
from email.headerregistry import Address
from email.message import EmailMessage

import email_validator

from core import clock
from core.settings.mail import MailSettings

TIMEOUT_SECONDS = 15
# Python's mail parser decodes what follows this, and a line break could hide there.
ENCODED_WORD = "=?"


@contextmanager
def connect(server: MailSettings) -> Iterator[smtplib.SMTP]:
    """A connection that is secured and signed in, as the settings ask."""
    tls = ssl.create_default_context(cafile=server.ca_file)
    address = server.host, server.port, _domain(server)
    with (
        smtplib.SMTP_SSL(*address, timeout=TIMEOUT_SECONDS, context=tls)
        if server.security == "tls"
        else smtplib.SMTP(*address, timeout=TIMEOUT_SECONDS)
    ) as connection:
        if server.security == "starttls":
            connection.starttls(context=tls)
        if server.username:
            connection.login(server.username, server.password.get_secret_value())
        yield connection


def send(server: MailSettings, sender_name: str, to: str, subject: str, text: str) -> None:
    recipient = _mailbox(to)
    message = EmailMessage(policy.SMTP.clone(cte_type="7bit"))
    message["From"] = Address(_header_text(sender_name), addr_spec=server.sender)
    message["To"] = Address("", *recipient.rsplit("@", 1))
    message["Subject"] = _header_text(subject)
    message["Date"] = clock.now()
    message["Message-ID"] = utils.make_msgid(domain=_domain(server))
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text)
    with connect(server) as connection:
        connection.send_message(message, server.sender, [recipient])


def describe(error: Exception) -> str:
    """Why a message was not sent, without the server's own words, which may quote it."""
    if isinstance(error, smtplib.SMTPResponseException):
        return f"{type(error).__name__} {error.smtp_code}"
    if isinstance(error, OSError) and not isinstance(error, smtplib.SMTPRecipientsRefused):
        return f"{type(error).__name__}: {error}"
    return type(error).__name__


def _mailbox(address: str) -> str:
    """In ASCII where it has such a form, since not every server speaks SMTPUTF8."""
    # A forum's addresses have not been through our own checks.
    checked = email_validator.validate_email(
        address, check_deliverability=False, globally_deliverable=False
    )
    if ENCODED_WORD in checked.normalized:
        raise email_validator.EmailSyntaxError("It would be read as an encoded word.")
    return checked.ascii_email or checked.normalized


def _header_text(text: str) -> str:
    return " ".join(text.split()).replace(ENCODED_WORD, "= ?")


def _domain(server: MailSettings) -> str:
    return server.sender.rpartition("@")[2]
