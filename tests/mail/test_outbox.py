"""Mail waits in the database until the server takes it."""

import asyncio
import signal
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
import time_machine
from sqlalchemy import select, update

from core import clock
from models import Delivery, User
from oauth.logout import backchannel
from services import mail, outbox
from services.accounts import password_reset
from services.operations import cleanup
from tests.accounts.test_email_verification import resend
from tests.support.factors import Phone
from tests.support.live import wait_for
from tests.support.mail import SENDER, Inbox, smtp_server
from tests.support.site import query_of, submit
from tests.support.steps import ask_for_reset, change_email, change_password, reset


class Slow(Inbox):
    """It answers a message only once it is released."""

    def __init__(self):
        super().__init__()
        self.arrivals, self.released = 0, Event()

    async def handle_DATA(self, *arguments):
        self.arrivals += 1
        await asyncio.to_thread(self.released.wait, 60)
        return await super().handle_DATA(*arguments)


@pytest.fixture
def time():
    with time_machine.travel(clock.now()) as traveller:
        yield traveller


def waiting(site):
    return site.rows(select(Delivery))


def mail_section(inbox):
    server = f'host = "127.0.0.1"\nport = {inbox.port}\nsecurity = "none"'
    return f'[mail]\n{server}\nsender = "{SENDER}"'


@pytest.mark.parametrize(
    ("command", "reply", "logged"),
    [
        ("MAIL", "421 Closing", "SMTP 421 at MAIL FROM"),
        ("MAIL", "530 5.7.0 Sign in first", "SMTP 530 5.7.0 at MAIL FROM"),
        ("RCPT", "451 4.7.1 <alice@example.com> is greylisted", "SMTP 451 4.7.1 at RCPT TO"),
        ("DATA", "451 Later, alice@example.com", "SMTP 451 at DATA"),
        ("DATA", "what, alice@example.com?", "a garbled reply at DATA"),
    ],
)
def test_a_passing_refusal_is_tried_again(site, alice, inbox, time, caplog, command, reply, logged):
    inbox.refusals[command].append(reply)
    ask_for_reset(alice)
    assert inbox.take() == inbox.take() == []

    time.shift(6)

    link = inbox.link()
    assert waiting(site) == []
    reset(alice, link)
    assert logged in caplog.text
    assert "alice@" not in caplog.text
    assert query_of(link)["token"] not in caplog.text


@pytest.mark.parametrize("command", ["MAIL", "RCPT", "DATA"])
def test_a_permanent_refusal_is_not(site, alice, inbox, caplog, command):
    inbox.refusals[command].append("550 5.1.1 No alice@example.com here")

    ask_for_reset(alice)

    assert inbox.take() == waiting(site) == []
    assert f"SMTP 550 5.1.1 at {command}" in caplog.text
    assert "alice@" not in caplog.text


@pytest.mark.parametrize("goodbye", ["bye", "554 No", "x" * 9000], ids=["garbled", "554", "long"])
def test_the_reply_to_quit_does_not_matter(site, alice, inbox, caplog, goodbye):
    inbox.refusals["QUIT"].append(goodbye)

    ask_for_reset(alice)

    assert len(inbox.take()) == 1
    assert "not sent" not in caplog.text.lower()
    assert waiting(site) == []


def test_it_is_tried_for_as_long_as_its_link_lives(site, alice, inbox, time, caplog):
    inbox.refusals["DATA"] += ["451 Later"] * 100
    ask_for_reset(alice)

    for _ in range(12):
        inbox.take()
        time.shift(301)

    assert len(inbox.refusals["DATA"]) == 100 - 12
    assert caplog.text.count("Giving up") == 1
    assert waiting(site) == []


def test_what_outlived_a_long_stop_is_dropped_unsent(site, alice, inbox, time):
    change_password(alice)
    ask_for_reset(alice)

    time.shift(24 * 3600 + 1)

    assert inbox.take() == []
    site.run_job(cleanup.JOB)
    assert waiting(site) == []


def test_what_waits_is_encrypted(site, alice, inbox):
    resend(alice)
    ask_for_reset(alice, "alice@example.com")

    stored = [str(vars(delivery)) for delivery in waiting(site)]

    assert len(stored) == 2
    for private in ("alice", "pfl_", "192.0.2.1"):
        assert private not in "".join(stored)


def test_a_new_address_ends_waiting_links_and_not_notices(site, alice, inbox):
    change_password(alice)
    resend(alice)
    ask_for_reset(alice)
    site.run_job(password_reset.JOB)

    change_email(alice, "new@example.com")

    assert [(message["To"], message["Subject"][10:]) for message in inbox.take()] == [
        ("alice@example.com", "Your password was changed"),
        ("alice@example.com", "Your account's email was changed to another address"),
        ("new@example.com", "Verify your email"),
    ]


def test_a_disabled_account_is_sent_no_waiting_link(site, alice, inbox):
    resend(alice)

    site.execute(update(User).values(disabled_at=clock.now()))

    assert inbox.take() == waiting(site) == []


def test_an_accounts_mail_is_deleted_with_it(site, alice, inbox):
    change_password(alice)
    resend(alice)
    assert len(waiting(site)) == 2

    submit(alice.get("/account/delete").forms[0], 303, username="alice")

    assert waiting(site) == []


def test_a_full_outbox_keeps_room_for_resets_and_stops_no_change(
    site, alice, inbox, monkeypatch, caplog
):
    monkeypatch.setattr(outbox, "MAX_WAITING", 4)
    resend(alice)
    resend(alice)

    assert "Too much mail is waiting" in resend(alice, 503)
    change_password(alice)
    for _ in range(4):
        ask_for_reset(alice)
    ask_for_reset(alice, "nobody", 503)

    assert inbox.subjects() == ["Verify your email"] * 2 + ["Reset your password"] * 2
    assert "already waiting" in caplog.text


def test_a_slow_server_gets_one_copy_and_delays_no_logout_notice(
    site, alice, merchant, public_app, publisher, configure, time
):
    merchant.edit(public_app, backchannel_logout_uri=publisher.publish("/logout"))
    alice.tokens_for(public_app)
    with smtp_server(Slow()) as inbox, ThreadPoolExecutor(4) as workers:
        configure(mail={**inbox.settings, "security": "none"})
        resend(alice)
        turns = [workers.submit(site.run_job, mail.JOB) for _ in range(4)]
        wait_for(lambda: inbox.arrivals, "the message")
        for _ in range(2):
            time.shift(outbox.HOLD_SECONDS - 5)
            soon = clock.after(outbox.HOLD_SECONDS - 1)
            wait_for(lambda soon=soon: waiting(site)[0].held_until > soon, "a longer hold")
        site.run_job(mail.JOB)

        alice.post_form("/logout", 303)
        site.run_job(backchannel.JOB)

        assert len(publisher.calls) == 1
        inbox.released.set()
        assert [turn.result() for turn in turns] == [None] * 4
        assert inbox.arrivals == 1
    assert waiting(site) == []


def test_a_slow_app_delays_neither_mail_nor_another_app(
    site, alice, merchant, public_app, confidential_app, publisher, inbox
):
    answer, stalled = Event(), []
    publisher.replies["/slow"] = lambda _stream: (stalled.append(1), answer.wait(60))
    merchant.edit(public_app, backchannel_logout_uri=f"{publisher.url}/slow")
    merchant.edit(confidential_app, backchannel_logout_uri=publisher.publish("/quick"))
    for app in [public_app] * 8 + [confidential_app]:
        alice.tokens_for(app)
        alice.post_form("/logout", 303)
        alice.sign_in("alice")
    resend(alice)

    with ThreadPoolExecutor(1) as worker:
        worker.submit(site.run_job, backchannel.JOB)
        wait_for(lambda: "/quick" in dict(publisher.calls), "the other app's notice")
        under_way = len(stalled)
        assert len(inbox.take()) == 1
        answer.set()

    assert under_way <= 4


@pytest.mark.slow
def test_mail_survives_a_crash_and_a_restore_and_a_command_sends_its_own(instance, tmp_path):
    inbox, backup = Inbox(), str(tmp_path / "backup.zip")
    instance.configure(mail_section(inbox))
    with instance.start(workers=1) as server:
        Phone.of(instance.person("lost"))
        ask_for_reset(instance.person("alice"))
        wait_for(lambda: server.log.count("ConnectionRefusedError") >= 4, "failed attempts")
        server.stop(signal.SIGKILL)
    assert instance.run("backup", backup).returncode == 0
    restored = instance.run("restore", backup, "--force")
    assert restored.returncode == 0, restored.stderr
    arrived = []

    def subjects(name):
        arrived.extend(inbox.take())
        return sorted(m["Subject"][10:] for m in arrived if m["To"] == f"{name}@example.com")

    with smtp_server(inbox):
        instance.run("user", "remove-factors", "lost")
        assert "An admin removed your second factors" in subjects("lost")
        with instance.start(workers=2):
            wait_for(lambda: len(subjects("alice")) >= 2, "the mail")
            [text] = [m.get_content() for m in arrived if "Reset" in m["Subject"]]
            reset(instance.browser(), text.split(instance.url)[1].split()[0])
    assert subjects("alice")[0] == "Reset your password"
