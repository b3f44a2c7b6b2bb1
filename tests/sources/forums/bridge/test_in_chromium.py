"""What only a browser shows: a Strict cookie, and a sign-in page that does not lead back."""

import pytest
from playwright.sync_api import expect

from tests.sources.forums.boards import Hustoj
from tests.sources.forums.bridge.forum import BUTTON, PAGE
from tests.support.chromium import sign_in
from tests.support.live import serving
from tests.support.site import PASSWORD

pytestmark = pytest.mark.slow


def test_hustoj_from_the_admins_test_to_a_members_one_click(instance, mariadb, web_host, page):
    # `localhost` and `127.0.0.1` are two sites.
    (host, folder), board = web_host, Hustoj(mariadb)
    board.add(7, "carol")
    board.run("ALTER TABLE users ADD IF NOT EXISTS accesstime datetime")
    forum = f'kind = "hustoj"\nurl = "{board.url}"\nsite_url = "{host}/hustoj"\nname = "Old Town"'
    instance.configure(f"[forum]\n{forum}")
    admin = ["root", "--email=root@example.com", "--type=admin", "--password-stdin"]
    assert instance.run("user", "create", *admin, stdin=PASSWORD).returncode == 0

    with serving(instance):
        page.goto(instance.url + PAGE)
        sign_in(page, "root")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download paifang.php").click()
        download.value.save_as(folder / "hustoj" / download.value.suggested_filename)
        page.get_by_role("button", name="Test the bridge").click()
        form = page.frame_locator("iframe")
        form.locator("[name=id]").fill("carol")
        form.get_by_role("button").click()
        expect(page.locator("main")).to_contain_text("The forum knows you as carol")

        page.get_by_role("button", name="Sign out").click()
        page.get_by_role("link", name=BUTTON).click()

        page.wait_for_url(f"{instance.url}/account/apps")
