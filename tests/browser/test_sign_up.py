"""A newcomer on a phone meets every rule for sign-up at once, on a server with several workers."""

import pytest
from playwright.sync_api import expect

from tests.support.live import wait_for
from tests.support.mail import smtp_server
from tests.support.sign_up import CODE, invite, set_rules
from tests.support.site import PASSWORD, query_of, submit
from tests.support.stand_in import running
from tests.upstreams.providers.stand_ins import GitHub

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def live_config():
    with running(GitHub()) as github:
        github.reset()
        lines = (f'{name} = "{value}"' for name, value in github.settings().items())
        yield "\n".join(["[[upstreams]]", *lines])


@pytest.fixture(scope="module")
def mailbox():
    with smtp_server() as inbox:
        yield inbox


@pytest.fixture(scope="module")
def owner(live, mailbox):
    create = "user", "create", "root", "--email=root@example.com", "--type=admin"
    live.run(*create, "--password-stdin", stdin=PASSWORD)
    admin = live.browser()
    admin.sign_in("root")
    submit(admin.get("/admin/mail").forms["mail"], 303, **mailbox.settings, security="none")
    set_rules(admin, email_domains="example.edu", by_invitation=True, challenge=True)
    return admin


@pytest.fixture
def link(owner):
    return invite(owner)


def code_in(mailbox):
    messages = []
    wait_for(lambda: messages.extend(mailbox.take()) or messages, "the code")
    return CODE.search(messages[-1].get_content())[1]


def finish(live, page, code, link):
    page.get_by_label("Code from the mail").fill(code)
    page.get_by_role("button", name="Create account").dblclick()
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    assert query_of(link)["invitation"] not in live.server.log


def test_on_the_form_with_a_typo(live, page, mailbox, link):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(live.url + link)
    assert page.url == f"{live.url}/signup"
    values = {"username": "carol", "email": "carlo@example.edu", "password": PASSWORD}
    for field, text in values.items():
        page.locator(f"[name={field}]").fill(text)
    page.keyboard.press("Enter")
    code_in(mailbox)

    page.get_by_text("No mail, or a wrong address?").click()
    page.get_by_label("Email", exact=True).fill("carol@example.edu")
    page.get_by_role("button", name="Send the code again").click()

    finish(live, page, code_in(mailbox), link)


def test_through_a_provider(live, page, mailbox, link):
    page.goto(live.url + link)
    page.get_by_role("link", name="Continue with GitHub").click()
    page.get_by_role("link", name="Allow").click()

    page.get_by_label("Email").fill("octo@example.edu")
    page.keyboard.press("Enter")

    finish(live, page, code_in(mailbox), link)
