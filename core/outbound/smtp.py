"""Handing one message to the SMTP server."""

import re
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from enum import StrEnum

import email_validator

from core.settings.mail import MailSettings
from core.text.emails import parse_email

TIMEOUT_SECONDS = 15
# A server may scan a message before it answers. Giving up then would send it twice.
DATA_TIMEOUT_SECONDS = 120
QUIT_TIMEOUT_SECONDS = 2
# Python's mail parser decodes what follows this, and a line break could hide there.
ENCODED_WORD = "=?"
LOGIN_NEEDED = 530


class Step(StrEnum):
    ADDRESS = "the address"
    CONNECT = "connection"
    STARTTLS = "STARTTLS"
    LOGIN = "AUTH"
    SENDER = "MAIL FROM"
    RECIPIENT = "RCPT TO"
    DATA = "DATA"


class Failure(Exception):
    """Its text leaves out the server's own words, which may quote the message or the login."""

    def __init__(self, step: Step, cause: Exception) -> None:
        self.step, self.cause = step, cause
        self.code, self.status, self.words = 0, "", ""
        if isinstance(cause, smtplib.SMTPResponseException):
            said = cause.smtp_error
            self.words = said if isinstance(said, str) else said.decode(errors="replace")
            self.code = cause.smtp_code
            # RFC 3463
            if found := re.match(r"[45]\.[0-9]{1,3}\.[0-9]{1,3}\b", self.words):
                self.status = found[0]
            what = f"SMTP {self.code} {self.status}" if self.code > 0 else "a garbled reply"
        else:
            what = type(cause).__name__ + (f": {cause}" if isinstance(cause, OSError) else "")
        super().__init__(f"{what.rstrip('. ')} at {step}")

    @property
    def is_permanent(self) -> bool:
        """A refused connection or login is not: it is about the set-up, which can be mended."""
        is_refused = isinstance(self.cause, _Refused) and self.code >= 500
        return self.step is Step.ADDRESS or (is_refused and self.code != LOGIN_NEEDED)


class _Refused(smtplib.SMTPResponseException):
    """The server's answer to the sender, the recipient or the message."""


@dataclass(frozen=True)
class Message:
    # The same at every attempt, so that a mailbox can tell a second copy.
    id: str
    sender_name: str
    to: str
    subject: str
    text: str


def send(server: MailSettings, message: Message, written_at: datetime) -> None:
    with _step(Step.ADDRESS):
        recipient = _mailbox(message.to)
        mail = EmailMessage(policy.SMTP.clone(cte_type="7bit", utf8=not recipient.isascii()))
        mail["To"] = Address("", *recipient.rsplit("@", 1))
    mail["From"] = Address(_header_text(message.sender_name), addr_spec=server.sender)
    mail["Subject"] = _header_text(message.subject)
    mail["Date"] = written_at
    mail["Message-ID"] = f"<{message.id}@{_domain(server)}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(message.text)
    with _envelope(server, recipient) as connection, _step(Step.DATA):
        _set_timeout(connection, DATA_TIMEOUT_SECONDS)
        try:
            _require(connection.data(mail.as_bytes()))
        except smtplib.SMTPDataError as refusal:
            raise _Refused(*refusal.args) from None


def rehearse(server: MailSettings, to: str) -> None:
    """Take every step of sending but the last."""
    with _step(Step.ADDRESS):
        recipient = _mailbox(to)
    with _envelope(server, recipient):
        pass


@contextmanager
def _envelope(server: MailSettings, recipient: str) -> Iterator[smtplib.SMTP]:
    """A connection that is secured and signed in as the settings ask, and awaits the message."""
    with closing(_connect(server)) as connection:
        try:
            if server.security == "starttls":
                with _step(Step.STARTTLS):
                    connection.starttls(context=_tls(server))
            with _step(Step.CONNECT):
                connection.ehlo_or_helo_if_needed()
            if server.username:
                with _step(Step.LOGIN):
                    connection.login(server.username, server.password.get_secret_value())
            options = [] if recipient.isascii() else ["SMTPUTF8", "BODY=8BITMIME"]
            if options and not connection.has_extn("smtputf8"):
                raise Failure(Step.ADDRESS, smtplib.SMTPNotSupportedError("it needs SMTPUTF8"))
            with _step(Step.SENDER):
                _require(connection.mail(server.sender, options))
            with _step(Step.RECIPIENT):
                _require(connection.rcpt(recipient))
            yield connection
        finally:
            # The message's fate is settled, whatever the server says to this.
            with suppress(OSError):
                _set_timeout(connection, QUIT_TIMEOUT_SECONDS)
                connection.quit()


def _connect(server: MailSettings) -> smtplib.SMTP:
    address = server.host, server.port, _domain(server)
    with _step(Step.CONNECT):
        if server.security == "tls":
            return smtplib.SMTP_SSL(*address, timeout=TIMEOUT_SECONDS, context=_tls(server))
        return smtplib.SMTP(*address, timeout=TIMEOUT_SECONDS)


@contextmanager
def _step(step: Step) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise Failure(step, error) from None


def _require(reply: tuple[int, bytes]) -> None:
    if not 200 <= reply[0] < 300:
        raise _Refused(*reply)


def _set_timeout(connection: smtplib.SMTP, seconds: int) -> None:
    if connection.sock:
        connection.sock.settimeout(seconds)


def _tls(server: MailSettings) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=server.ca_file)


def _mailbox(address: str) -> str:
    """In ASCII where it has such a form, since not every server speaks SMTPUTF8."""
    # A forum's addresses have not been through our own checks.
    checked = parse_email(address)
    if ENCODED_WORD in checked.normalized:
        raise email_validator.EmailSyntaxError("It would be read as an encoded word.")
    return checked.ascii_email or checked.normalized


def _header_text(text: str) -> str:
    return " ".join(text.split()).replace(ENCODED_WORD, "= ?")


def _domain(server: MailSettings) -> str:
    return server.sender.rpartition("@")[2]
