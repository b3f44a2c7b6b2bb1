"""Steps that Chromium tests share."""

from tests.support.site import PASSWORD


def sign_in(page, name):
    page.get_by_label("Name or email").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
