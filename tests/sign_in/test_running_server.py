"""Races and commands, against a server with several workers."""

from collections import Counter

import pytest
import requests

from tests.oauth.test_races import race
from tests.support.factors import Phone
from tests.support.live import wait_for
from tests.support.mail import SENDER
from tests.support.site import PASSWORD, submit
from tests.support.steps import NEW_PASSWORD, ask_for_reset, reset


@pytest.fixture(scope="module")
def live_config(shared_inbox):
    server = f'host = "localhost"\nport = {shared_inbox.port}\nsecurity = "none"'
    return f'[mail]\n{server}\nsender = "{SENDER}"'


@pytest.fixture
def run(live):
    live.env["PAIFANG_ISSUER"] = live.url
    return live.run


def await_mail(inbox, to, subject):
    def arrived():
        return [m for m in inbox.take() if m.recipients == [to] and subject in m["Subject"]]

    return wait_for(arrived, subject)[0].get_content()


def log_in(live, name, password=PASSWORD, **more):
    body = {"email": name, "password": password, **more}
    return requests.post(f"{live.url}/api/v1/auth/login", json=body, timeout=60)


def test_a_mailed_link_is_used_once(live, shared_inbox):
    ask_for_reset(live.person("racer"), "racer")
    text = await_mail(shared_inbox, "racer@example.com", "Reset your password")
    [link] = [word.removeprefix(live.url) for word in text.split() if "token=" in word]
    forms = [live.browser().visit(link).forms["reset"] for _ in range(8)]

    replies = race(lambda n: submit(forms[n], password=f"password {n}").status_int, len(forms))

    assert Counter(replies) == {303: 1, 404: 7}
    assert log_in(live, "racer", f"password {replies.index(303)}").ok


def test_a_code_is_used_once(live):
    phone = Phone.of(live.person("coder"))

    for code in (phone.code(), phone.recovery_codes[0]):
        replies = race(lambda _, code=code: log_in(live, "coder", otp=code), 8)

        assert Counter(r.json().get("error") for r in replies) == {None: 1, "invalid_otp": 7}


def test_the_command_line_lets_a_locked_out_person_in(live, run, shared_inbox):
    Phone.of(live.person("lost"))

    assert "Removed the second factors of lost" in run("user", "remove-factors", "LOST").stdout
    await_mail(shared_inbox, "lost@example.com", "An admin removed your second factors")
    link = run("user", "reset-link", "lost@example.com").stdout.strip()
    reset(live.browser(), link.removeprefix(live.url))

    assert log_in(live, "lost", NEW_PASSWORD).ok
    refused = run("user", "reset-link", "nobody")
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "No account has that name" in refused.stderr
