"""Setting up mail in the browser."""

import pytest
from click.testing import CliRunner
from sqlalchemy import select, update

from core import clock
from models import AuditEvent, Delivery, SignIn
from paifang.cli import cli
from tests.mail.test_doctor import check_login
from tests.support.every_form import everything_stored
from tests.support.live import Instance, free_port, serving, wait_for
from tests.support.mail import SENDER, Inbox, smtp_server
from tests.support.site import PASSWORD as ACCOUNT_PASSWORD
from tests.support.site import field_error, submit, text_of
from tests.support.steps import ask_for_reset

pytestmark = [
    pytest.mark.filterwarnings("ignore:Session.login_data:DeprecationWarning"),
    pytest.mark.filterwarnings("ignore:Requiring AUTH while not requiring TLS"),
]
PASSWORD = "hunter2"


@pytest.fixture(scope="module")
def relay():
    options = {"authenticator": check_login, "auth_required": True, "auth_require_tls": False}
    with smtp_server(Inbox(), **options) as inbox:
        yield inbox


@pytest.fixture
def inbox(relay, site):
    """A mail server that the site has not been told of."""
    relay.site = site
    yield relay
    relay.take()


@pytest.fixture
def save(admin, inbox):
    def send(status=303, **changes):
        fields = inbox.settings | {"security": "none", "username": "gate", "password": PASSWORD}
        return submit(admin.get("/admin/mail").forms["mail"], status, **fields | changes)

    return send


def send_test(admin, status=303, **fields):
    return submit(admin.get("/admin/mail").forms["test"], status, **fields)


def test_a_saved_server_sends_the_sites_mail(admin, alice, inbox, save):
    assert "test" not in admin.get("/admin/mail").forms

    save()

    assert inbox.take() == []
    assert "took a message for root@example.com" in text_of(send_test(admin).follow())
    [message] = inbox.take()
    assert message.recipients == ["root@example.com"]
    assert SENDER in message["From"]
    ask_for_reset(alice)
    assert inbox.link().startswith("/reset-password")


def test_the_password_is_never_shown_or_stored_in_clear(site, admin, save, caplog):
    pages = [save(400, sender="nobody"), save().follow(), admin.get("/admin/audit")]

    for text in [*(page.text for page in pages), str(everything_stored(site)), caplog.text]:
        assert PASSWORD not in text
    assert "Type the password again" in text_of(pages[0])
    [details] = site.rows(select(AuditEvent.details).filter_by(action="mail.saved"))
    assert details["username"] == "gate"


def test_an_empty_password_is_kept_only_for_the_same_server_and_user(admin, inbox, save):
    save()

    for change in ({"host": "127.0.0.1"}, {"port": free_port()}, {"username": "other"}):
        assert "Enter the password" in field_error(save(400, password="", **change), "password")
    submit(admin.get("/admin/mail").forms["mail"], 303, sender="other@example.com")

    send_test(admin)
    assert "other@example.com" in inbox.take()[0]["From"]


def test_a_mistake_is_shown_beside_its_field_and_the_working_server_stays(admin, inbox, save):
    save()
    mistakes = [
        ("host", {"host": ""}, "server's name"),
        ("host", {"host": "local host/../x"}, "server's name"),
        ("host", {"host": "x" * 300}, "at most 254"),
        ("host", {"port": free_port()}, "No mail server answers"),
        ("port", {"port": "70000"}, "up to 65535"),
        ("port", {"port": "many"}, "whole number"),
        ("port", {"host": "localhost:1"}, "after the server's name"),
        ("sender", {"sender": "论坛@example.com"}, "in ASCII"),
        ("security", {"security": "starttls"}, "offers no encryption"),
        ("security", {"security": "tls"}, "Choose STARTTLS"),
        ("security", {"host": "smtp.example"}, "only with encryption"),
        ("username", {"username": "", "password": ""}, "needs a user and a password"),
        ("username", {"username": ""}, "whose password"),
        ("username", {"username": "gate\r\nQUIT"}, "line breaks"),
        ("password", {"password": "口令"}, "only ASCII"),
        ("password", {"password": "hunter3"}, "refused this user and password"),
    ]

    for field, change, words in mistakes:
        page = save(400, **{"sender": "typed@example.com"} | change)
        assert words in (field_error(page, field) or ""), change
        assert page.forms["mail"]["sender"].value == change.get("sender", "typed@example.com")

    send_test(admin)
    assert SENDER in inbox.take()[0]["From"]


def test_a_sender_needs_the_servers_leave_but_no_mailbox(inbox, save):
    inbox.refusals["MAIL"].append("553 <b>Not</b> your address")
    assert "<b>Not</b> your address" in field_error(save(400), "sender")

    inbox.refusals["RCPT"].append("550 5.1.1 No such user")
    save(303)


def test_a_test_that_fails_says_why(admin, inbox, save):
    save()
    inbox.refusals["RCPT"].append("550 5.1.1 No such user")
    inbox.refusals["DATA"].append("554 The domain is not verified")

    assert "takes no mail for this address" in field_error(send_test(admin, 400), "to")
    assert "The domain is not verified" in field_error(send_test(admin, 400), "to")
    assert field_error(send_test(admin, 400, to="a@example.com\r\nBcc: b@example.com"), "to")
    assert inbox.take() == []


def test_tests_are_limited(admin, inbox, save, configure):
    save()
    configure(rate_limit_scale=0.1)

    send_test(admin, 303)
    send_test(admin, 429)

    assert len(inbox.take()) == 1


def test_turning_it_off_drops_what_waits(site, admin, alice, save):
    save()
    ask_for_reset(alice)
    left_open = admin.get("/admin/mail").forms["test"]

    admin.get("/admin/mail/off").forms[0].submit(status=303)

    assert site.rows(select(Delivery)) == []
    assert site.audited()[-1] == "mail.removed"
    assert "Set up a mail server first" in text_of(submit(left_open, 400))


def test_it_needs_a_fresh_sign_in_and_keeps_all_but_the_password(site, admin, inbox):
    form = admin.get("/admin/mail").forms["mail"]
    site.execute(update(SignIn).values(created_at=clock.after(-3600)))

    for path in ("", "/test", "/off"):
        assert admin.post_form(f"/admin/mail{path}", 303).location.startswith("/login")
    login = submit(form, 303, host="smtp.example", password=PASSWORD).follow()
    form = admin.sign_in("root", page=login).follow().forms["mail"]

    assert (form["host"].value, form["password"].value) == ("smtp.example", "")


def test_the_config_file_wins(admin, inbox, save, configure):
    save()
    left_open = admin.get("/admin/mail").forms["mail"]
    login = {"security": "none", "username": "gate", "password": PASSWORD}
    configure(mail=inbox.settings | login | {"sender": "file@example.com"})

    page = admin.get("/admin/mail")

    assert "mail" not in page.forms
    assert "file@example.com" in text_of(page)
    assert PASSWORD not in page.text
    submit(left_open, 409)
    admin.post_form("/admin/mail/off", 409)
    send_test(admin)
    assert "file@example.com" in inbox.take()[0]["From"]


def test_the_doctor_checks_a_saved_server(site, inbox, save):
    save()
    inbox.refusals["MAIL"].append("553 Not your address")
    running = site.app.extensions["settings"]
    env = {"PAIFANG_INSTANCE": str(running.instance), "PAIFANG_DATABASE_URL": running.database_url}

    said = CliRunner().invoke(cli, "doctor", env=env).output

    assert "may send from. See /admin/mail." in said


@pytest.mark.slow
def test_it_holds_with_no_restart_and_in_a_backup(instance, relay, tmp_path):
    relay.site = None
    create = "user", "create", "root", "--email=root@example.com", "--type=admin"
    instance.run(*create, "--password-stdin", stdin=ACCOUNT_PASSWORD)
    login = {"security": "none", "username": "gate", "password": PASSWORD}

    with serving(instance, workers=2):
        admin = instance.browser()
        admin.sign_in("root")
        submit(admin.get("/admin/mail").forms["mail"], 303, **relay.settings | login)
        ask_for_reset(instance.browser(), "root")
        assert wait_for(relay.take, "the reset link")[0].recipients == ["root@example.com"]
        assert instance.run("backup", tmp_path / "site.zip").returncode == 0

    restored = Instance(tmp_path / "restored")
    assert restored.run("restore", tmp_path / "site.zip").returncode == 0
    assert f"takes mail from {SENDER}" in restored.run("doctor").stdout
