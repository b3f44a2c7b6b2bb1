"""`paifang doctor`, on mail."""

import pytest
from aiosmtpd.smtp import AuthResult
from click.testing import CliRunner
from sqlalchemy import update

from core import clock
from core.outbound import smtp
from models import Delivery
from paifang.cli import cli
from tests.mail.test_sending import tls_server
from tests.support.certificates import write_certificate
from tests.support.live import free_port
from tests.support.mail import SENDER
from tests.support.steps import ask_for_reset

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data:DeprecationWarning")


@pytest.fixture
def doctor(site):
    """Runs it on the site's database. Returns its lines about mail, as one."""
    running = site.app.extensions["settings"]

    def run(**mail):
        env = {f"PAIFANG_MAIL__{name.upper()}": str(value) for name, value in mail.items()}
        env |= {"PAIFANG_INSTANCE": str(running.instance)}
        env |= {"PAIFANG_DATABASE_URL": running.database_url}
        result = CliRunner().invoke(cli, "doctor", env=env)
        assert "hunter" not in result.output
        about = ("mail server", "Mail is", "[mail]")
        lines = [line for line in result.output.splitlines() if any(map(line.count, about))]
        assert result.exit_code == any(line.startswith("FAIL") for line in lines), result.output
        return "\n".join(lines)

    return run


def check_login(server, session, envelope, mechanism, given):
    return AuthResult(success=given == (b"gate", b"hunter2"), handled=False)


@pytest.mark.parametrize(
    ("security", "change", "mark", "fix"),
    [
        ("starttls", {}, "ok", f"takes mail from {SENDER}"),
        ("starttls", {"password": "hunter3"}, "FAIL", "SMTP 535 5.7.8 at AUTH. Check mail.user"),
        ("starttls", {"username": ""}, "FAIL", "Set mail.username and mail.password"),
        ("starttls", {"ca_file": ""}, "FAIL", "set mail.ca_file"),
        ("starttls", {"host": "127.0.0.1"}, "FAIL", "the name in its certificate"),
        ("starttls", {"security": "tls"}, "FAIL", 'security = "starttls"'),
        ("starttls", {"security": "none", "username": ""}, "FAIL", 'security = "starttls"'),
        ("starttls", {"security": "none"}, "FAIL", "no password login"),
        ("tls", {}, "FAIL", 'security = "tls"'),
    ],
)
def test_it_tries_the_server(site, doctor, tmp_path, monkeypatch, security, change, mark, fix):
    if security == "tls":
        # Each side waits for the other.
        monkeypatch.setattr(smtp, "TIMEOUT_SECONDS", 0.2)
    certificate = write_certificate(tmp_path / "server.pem", "localhost")
    options = {"authenticator": check_login, "auth_required": True}
    with tls_server(None, certificate, security, **options) as inbox:
        login = {"username": "gate", "password": "hunter2", "ca_file": certificate}

        said = doctor(**inbox.settings | login | change)

        assert inbox.take() == []
    assert said.startswith(mark)
    assert fix in said


def test_no_server_no_tls_and_no_settings(doctor, inbox):
    assert "Check mail.host and mail.port" in doctor(**inbox.settings | {"port": free_port()})
    assert "Use a port with TLS" in doctor(**inbox.settings)
    assert doctor().startswith("ok    There is no [mail] section")


@pytest.mark.parametrize(
    ("command", "reply", "mark"),
    [
        ("MAIL", "553 5.7.1 Not your address", "FAIL"),
        ("MAIL", "451 Try later", "FAIL"),
        ("RCPT", "454 4.7.1 Relay access denied", "FAIL"),
        ("RCPT", "554 5.7.1 Client host rejected", "FAIL"),
        ("RCPT", "550 Administrative prohibition", "FAIL"),
        ("RCPT", "451 4.3.5 Server configuration problem", "FAIL"),
        ("RCPT", "450 4.7.1 Greylisted, try again later", "warn"),
        ("RCPT", "550 No such user here", "warn"),
        ("RCPT", "550 5.1.1 User unknown in relay recipient table", "warn"),
    ],
)
def test_it_offers_a_sender_and_a_recipient(doctor, admin, inbox, command, reply, mark):
    inbox.refusals[command].append(reply)

    said = doctor(**inbox.settings, security="none")

    assert said.startswith(mark)
    assert f"SMTP {reply[:3]}" in said


def test_it_reports_mail_that_is_stuck(site, doctor, alice, inbox):
    settings = inbox.settings | {"security": "none"}
    inbox.refusals["DATA"].append("451 Later")
    ask_for_reset(alice)
    assert "waiting" not in doctor(**settings)
    site.execute(update(Delivery).values(created_at=clock.after(-61)))
    assert "Start Paifang" in doctor(**settings)

    inbox.take()

    assert "warn  Mail is waiting: 1 in the outbox" in doctor(**settings)
    assert "Put the [mail] section back" in doctor()
    site.execute(update(Delivery).values(created_at=clock.after(-16 * 60), due_at=clock.now()))
    assert "FAIL  Mail is waiting" in (said := doctor(**settings))
    assert "SMTP 451 at DATA" in said
    inbox.take()
    assert "waiting" not in doctor(**settings)


def test_it_reports_a_refusal_until_a_message_gets_through(doctor, alice, inbox):
    inbox.refusals["DATA"].append("554 The sender is not verified")

    for is_reported in (True, False):
        ask_for_reset(alice)
        inbox.take()

        said = doctor(**inbox.settings, security="none")
        assert ("FAIL  A message was refused for good (SMTP 554 at DATA)" in said) == is_reported
