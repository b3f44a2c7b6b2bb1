"""Setting up the mail server in the browser, and trying it."""

from dataclasses import asdict, dataclass, field

from pydantic import ValidationError
from sqlalchemy import delete

from core import clock
from core.i18n import N_, _
from core.outbound import smtp
from core.serving import waiting
from core.settings.mail import MailSettings
from core.storage.database import db
from core.text.emails import parse_email
from models import Delivery, DeliveryKind, SiteSetting, User
from models.site import MAIL_REFUSAL
from services import audit, mail
from services.errors import Conflict, InvalidInput
from services.limits.throttle import Limit
from services.mail import faults
from services.permissions import require_admin
from services.site.connections import MAIL
from services.validation import line_problem, raise_problems

MAX_LENGTH = 254
TRIES = Limit("mail-tries", 30, minutes=10)
TESTS = Limit("mail-tests", 10, minutes=60)
# Each can hold a thread for as long as a server keeps silent.
AT_ONCE = {"mail server": 4}

_PROBLEMS = {
    "host": N_("Enter the server's name, such as smtp.example.com."),
    "port": N_("Enter a port up to 65535, here or after the server's name."),
    "sender": N_("Enter an email address in ASCII, such as accounts@example.com."),
    "security": N_("A password is sent only with encryption."),
    "username": N_("Use only ASCII letters, digits and symbols."),
    "password": N_("Use only ASCII letters, digits and symbols."),
}


@dataclass(frozen=True, kw_only=True)
class Typed:
    """What the page may set. It names no file."""

    host: str
    port: int | None
    # Empty for what is usual on the port.
    security: str
    username: str
    # Empty to keep the saved one.
    password: str = field(repr=False)
    sender: str


def save(actor: User, typed: Typed) -> None:
    """Only a server that would take mail is saved, so a mistake leaves the working one."""
    MAIL.require_may_change(actor)
    server = _with_password(_settings_from(typed))
    TRIES.spend(actor.id)
    try:
        with waiting.aside(AT_ONCE):
            smtp.rehearse(server, server.sender)
    except smtp.Failure as failure:
        # The sender need have no mailbox.
        if not faults.is_about_the_mailbox(failure):
            fault = faults.behind(server, failure)
            raise InvalidInput(**{fault.field: _explained(fault.in_browser, failure)}) from None
    _forget_refusal()
    MAIL.save(actor, server, **server.model_dump(exclude={"password", "ca_file"}))


def turn_off(actor: User) -> None:
    MAIL.require_may_change(actor)
    # It would otherwise go out, long after, when mail is next set up.
    kinds = DeliveryKind.MAIL, DeliveryKind.RESET_REQUEST
    db.session.execute(delete(Delivery).where(Delivery.kind.in_(kinds)))
    _forget_refusal()
    MAIL.remove(actor)


def send_test(actor: User, to: str) -> None:
    """It passes the outbox by, so that the admin sees what the server says."""
    require_admin(actor)
    if not (server := MAIL.current()):
        raise Conflict(_("Set up a mail server first."))
    try:
        to = parse_email(to).normalized
    except ValueError:
        raise InvalidInput(to=_("Enter an email address, such as name@example.com.")) from None
    TESTS.spend(actor.id)
    text = _("This is a test. Since it has reached you, the site can send mail.")
    message = mail.compose(actor.username, to, _("Test message"), text)
    audit.record("mail.tested", actor=actor, to=to)
    db.session.commit()
    try:
        with waiting.aside(AT_ONCE):
            smtp.send(server, message, clock.now())
    except smtp.Failure as failure:
        advice = faults.behind(server, failure).in_browser
        if failure.step is smtp.Step.ADDRESS or faults.is_about_the_mailbox(failure):
            advice = N_("The server takes no mail for this address.")
        raise InvalidInput(to=_explained(advice, failure)) from None
    _forget_refusal()
    db.session.commit()


def _settings_from(typed: Typed) -> MailSettings:
    given = {name: value for name, value in asdict(typed).items() if value}
    raise_problems(**{name: line_problem(str(value), MAX_LENGTH) for name, value in given.items()})
    problems = [name for name in ("username", "password") if not given.get(name, "").isascii()]
    try:
        server = MailSettings.model_validate(given)
    except ValidationError as error:
        for details in error.errors():
            # A rule about two settings has no place of its own.
            named = (name for name in ("port", "security") if name in details["msg"])
            problems += map(str, details["loc"] or named)
    if problems:
        raise InvalidInput(**{name: _(_PROBLEMS[name]) for name in problems})
    return server


def _with_password(server: MailSettings) -> MailSettings:
    if server.password and not server.username:
        raise InvalidInput(username=_("Enter the user whose password this is."))
    if server.password or not server.username:
        return server
    # Or any admin could learn it, by naming a server of their own.
    saved, who = MAIL.current(), {"host", "port", "username"}
    if not (saved and saved.model_dump(include=who) == server.model_dump(include=who)):
        raise InvalidInput(password=_("Enter the password for this server and user."))
    return server.model_copy(update={"password": saved.password})


def _explained(advice: str, failure: smtp.Failure) -> str:
    if failure.code <= 0:
        return _(advice)
    # At these steps the server cannot be quoting the password.
    is_quotable = failure.step in (smtp.Step.SENDER, smtp.Step.RECIPIENT, smtp.Step.DATA)
    words = " ".join(failure.words.split())[:MAX_LENGTH] if is_quotable else ""
    return f"{_(advice)} ({failure}{words and ': '}{words})"


def _forget_refusal() -> None:
    db.session.execute(delete(SiteSetting).filter_by(name=MAIL_REFUSAL))
