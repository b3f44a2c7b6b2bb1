"""The main job, in Chromium: register a client, then sign in from the example app."""

import sys

import pytest
from playwright.sync_api import expect

from tests.support.chromium import sign_in
from tests.support.live import Process, free_port
from tests.support.site import PASSWORD


@pytest.fixture(scope="module")
def example_url(live, chromium, tmp_path_factory):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    page = chromium.new_page()
    page.goto(f"{live.url}/signup")
    page.get_by_label("Name").fill("书店")
    page.get_by_label("Email").fill("shop@example.com")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_label("Merchant").check()
    page.get_by_role("button", name="Create account").click()
    page.get_by_role("link", name="Register new client").click()
    page.get_by_label("App name").fill("Example app")
    page.get_by_role("textbox", name="Redirect URIs").fill(f"{url}/callback")
    page.get_by_role("button", name="Register").click()
    env = {
        "ISSUER": live.url,
        "CLIENT_ID": page.locator("#client_id").inner_text(),
        "CLIENT_SECRET": page.locator("#client_secret").inner_text(),
    }
    page.close()

    live.person("张三")
    command = [
        sys.executable,
        "-m",
        "flask",
        "--app=examples/flask_app.py",
        "run",
        f"--port={port}",
    ]
    with Process(command, url, tmp_path_factory.mktemp("example") / "log", env):
        yield url


@pytest.fixture
def consent_page(page, example_url):
    page.goto(example_url)
    page.get_by_role("link", name="Sign in with Paifang").click()
    sign_in(page, "张三")
    expect(page.get_by_role("heading", name="Authorize Example app")).to_be_visible()
    return page


@pytest.mark.slow
def test_approving_shows_the_users_name(consent_page):
    consent_page.get_by_role("button", name="Allow").click()

    expect(consent_page.get_by_role("heading")).to_have_text("Hello, 张三")


@pytest.mark.slow
def test_denying_signs_nobody_in(consent_page):
    consent_page.get_by_role("button", name="Deny").click()

    expect(consent_page.get_by_text("The user denied the request")).to_be_visible()
    expect(consent_page.get_by_role("heading")).to_have_text("Example app")
