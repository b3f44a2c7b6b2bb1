"""How mail leaves."""

import ssl

import pytest
from aiosmtpd.smtp import AuthResult
from sqlalchemy import Engine, event, update

from core.i18n import language
from core.settings import Settings, StartupError, load_settings
from models import User
from services import mail
from tests.support.certificates import write_certificate
from tests.support.mail import SENDER, Inbox, smtp_server
from tests.support.site import submit
from tests.support.steps import ask_for_reset, change_email, change_password


def tls_server(site, certificate, security, **options):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate)
    if security == "tls":
        return smtp_server(Inbox(site), ssl_context=context, **options)
    return smtp_server(Inbox(site), tls_context=context, require_starttls=True, **options)


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize(
    ("host", "trusted", "sent"),
    [("localhost", True, 1), ("localhost", False, 0), ("x.test", True, 0)],
)
def test_the_certificate_is_checked(
    site, alice, configure, tmp_path, caplog, security, host, trusted, sent
):
    certificate = write_certificate(tmp_path / "server.pem", host)
    with tls_server(site, certificate, security) as inbox:
        ca_file = certificate if trusted else None
        configure(mail={**inbox.settings, "security": security, "ca_file": ca_file})

        ask_for_reset(alice)

        assert len(inbox.take()) == sent
    assert (": SSLCertVerificationError" in caplog.text) == (not sent)


def test_starttls_is_not_optional(alice, configure, inbox, caplog):
    configure(mail=inbox.settings)

    ask_for_reset(alice)

    assert inbox.take() == []
    assert "STARTTLS extension not supported" in caplog.text


@pytest.mark.filterwarnings("ignore:Session.login_data:DeprecationWarning")
@pytest.mark.parametrize(("password", "sent"), [("right", 1), ("mistaken", 0)])
def test_signing_in_to_the_server(site, alice, configure, tmp_path, caplog, password, sent):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given == (b"gate", b"right"), handled=False)

    certificate = write_certificate(tmp_path / "server.pem", "localhost")
    with tls_server(
        site, certificate, "starttls", authenticator=check, auth_required=True
    ) as inbox:
        login = {"username": "gate", "password": password, "ca_file": certificate}
        configure(mail=inbox.settings | login)

        ask_for_reset(alice)

        assert len(inbox.take()) == sent
    assert ("SMTP 535 5.7.8 at AUTH" in caplog.text) == (not sent)


def test_no_reply_waits_for_the_server_or_shows_its_refusal(alice, inbox, caplog):
    inbox.refusals["DATA"].append("554 No thanks for alice@example.com")

    replies = [ask_for_reset(alice, name).follow().text for name in ("alice", "nobody")]

    assert len(set(replies)) == 1
    assert "SMTP 554" not in caplog.text
    inbox.take()
    assert "SMTP 554 at DATA" in caplog.text
    assert "alice@" not in caplog.text


def test_a_reset_request_does_the_same_work_for_every_name(site, alice, inbox):
    def work_for(name):
        form, statements = site.browser().get("/forgot-password").forms["forgot"], []

        def note(_connection, _cursor, statement, *_):
            statements.append(statement)

        event.listen(Engine, "before_cursor_execute", note)
        submit(form, 303, username=name)
        event.remove(Engine, "before_cursor_execute", note)
        return statements

    work = work_for("alice")

    assert work == work_for("nobody") != []
    assert not any("users" in statement for statement in work)


@pytest.mark.parametrize(
    ("address", "recipient"),
    [("li@例子.example", "li@xn--fsqu00a.example"), ("李雷@例子.example", "李雷@例子.example")],
)
def test_names_and_addresses_outside_ascii(site, inbox, address, recipient):
    form = site.browser().get("/signup").forms[0]

    submit(form, 303, username="李雷", email=address, password="long enough")

    [message] = inbox.take()
    assert message.recipients == [recipient]
    assert f"To: {recipient}\r\n".encode() in message.raw
    assert message.raw.isascii() == recipient.isascii()
    assert "Hello 李雷," in message.get_content()


@pytest.mark.parametrize(
    "name", ['牌坊 "A", <b@example.com>', "=?utf-8?q?a=0ABcc:_b@example.com?="]
)
def test_the_sites_name_stays_text(admin, inbox, name):
    submit(admin.get("/admin/settings").forms[0], 303, name=name)

    ask_for_reset(admin, "root")

    [message] = inbox.take()
    [sender] = message["From"].addresses
    assert (sender.display_name.replace("= ?", "=?"), sender.addr_spec) == (name, SENDER)
    assert message["Subject"] == f"[{sender.display_name}] Reset your password"
    assert (message["Bcc"], message.recipients) == (None, ["root@example.com"])


@pytest.mark.parametrize(
    "address", ["a@example.com\r\nBcc: b@example.com", "=?utf-8?q?a=0Ab?=@example.com", "a, b@c.de"]
)
def test_a_malformed_stored_address_gets_nothing(site, alice, inbox, caplog, address):
    site.execute(update(User).values(email=address))

    change_password(alice)

    assert inbox.take() == []
    assert "EmailSyntaxError at the address. Giving up" in caplog.text


def test_a_link_is_in_the_askers_language_and_a_notice_in_the_owners(
    site, alice, inbox, monkeypatch
):
    # The greeting becomes the code of the catalogue that it would be taken from.
    monkeypatch.setattr(mail, "_", lambda *_, **__: language())
    alice.get("/language/zh")
    stranger = site.browser()

    ask_for_reset(stranger)
    stranger.get("/language/zh")
    ask_for_reset(stranger)
    assert [message.get_content()[:2] for message in inbox.take()] == ["en", "zh"]
    alice.set_cookie("paifang_language", "en.9")
    change_password(alice)
    body = {"email": "li@example.com", "password": "long enough"}
    site.http.post_json("/api/v1/auth/register", body, headers={"Accept-Language": "zh-CN"})

    assert [message.get_content()[:2] for message in inbox.take()] == ["zh", "zh"]


def test_notices_are_limited(alice, phone, inbox):
    for _ in range(22):
        alice.post_form("/account/recovery-codes", 200)

    assert len(inbox.take()) == 20


def test_the_old_address_hears_of_a_new_one(alice, inbox):
    change_email(alice, "new@example.com")

    assert [(message.recipients, message["Subject"]) for message in inbox.take()] == [
        (["alice@example.com"], "[Paifang] Your account's email was changed to another address"),
        (["new@example.com"], "[Paifang] Verify your email"),
    ]


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ('security = "none"\nusername = "gate"', "a password needs security"),
        ('ca_file = "missing.pem"', "mail.ca_file"),
        ('username = "gate"\npassword = "密码"', "must be ASCII"),
    ],
)
def test_bad_settings_stop_the_start(tmp_path, lines, problem):
    section = f'[mail]\nhost = "smtp.example.com"\nsender = "{SENDER}"\n{lines}'
    (tmp_path / "config.toml").write_text(section, encoding="utf-8")

    with pytest.raises(StartupError, match=problem):
        load_settings(instance=tmp_path)


@pytest.mark.parametrize(
    ("given", "host", "port", "security"),
    [
        ({"port": 465}, "mx.example", 465, "tls"),
        ({"port": "465", "security": ""}, "mx.example", 465, "tls"),
        ({"port": 465, "security": "starttls"}, "mx.example", 465, "starttls"),
        ({"port": 25}, "mx.example", 25, "starttls"),
        ({"security": "SSL"}, "mx.example", 465, "tls"),
        ({"host": "MX.example:465"}, "mx.example", 465, "tls"),
        ({"host": "smtps://mx.example/"}, "mx.example", 465, "tls"),
        ({"host": "smtp://mx.example:2525", "port": 2525}, "mx.example", 2525, "starttls"),
        ({"host": "[::1]:25", "security": "none"}, "::1", 25, "none"),
        ({"host": "::1", "sender": f"Our forum <{SENDER}>"}, "::1", 587, "starttls"),
    ],
)
def test_settings_as_operators_write_them(given, host, port, security):
    server = Settings(mail={"host": "mx.example", "sender": SENDER} | given).mail

    assert (server.host, server.port, server.security) == (host, port, security)
    assert server.sender == SENDER


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"host": "mx.example:465", "port": 587}, "different ports"),
        ({"host": "https://mx.example"}, "such as smtp.example.com"),
        ({"host": "smtp://gate:hunter2@mx.example"}, "such as smtp.example.com"),
        ({"sender": "Our forum"}, "such as accounts@example.com"),
    ],
)
def test_a_bad_value_is_answered_in_words(tmp_path, given, problem):
    with pytest.raises(StartupError, match=problem) as refusal:
        load_settings(instance=tmp_path, mail={"host": "mx.example", "sender": SENDER} | given)

    assert "hunter2" not in str(refusal.value)
