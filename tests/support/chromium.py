"""Chromium, and steps that its tests share."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.support.site import PASSWORD


@contextmanager
def running_chromium(*options):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    wrapper, env = Path(__file__).with_suffix(".sh"), os.environ | {"CHROMIUM": program}
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=wrapper, args=options, env=env) as browser,
    ):
        yield browser


def sign_in(page, name):
    page.get_by_label("Name or email").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
