"""The steps of docs/guide.md, as a forum's owner takes them."""

from playwright.sync_api import expect

from tests.real_forums.forums.members import ADMIN, MEMBERS, ZHANG
from tests.real_forums.visitor import Visitor
from tests.support.live import wait_for
from tests.support.site import PASSWORD

APP_NAMES = {"en": "Example app", "zh": "示例应用"}


class Owner(Visitor):
    def __init__(self, chromium, language, camera):
        super().__init__(chromium, language)
        self.camera = camera

    def create_admin(self, link):
        self.page.goto(link)
        self.fill("main", username="owner", email="owner@example.com", password=PASSWORD)
        self.click("Create account")
        self.camera.take(self, "checklist", "#checklist")

    def follow_checklist(self, step, steps_done):
        self.click("Admin")
        expect(self.page.locator("#checklist .done")).to_have_count(steps_done)
        self.page.locator("#checklist").get_by_role("link", name=self.words(step)).first.click()

    def connect_forum(self, forum, name):
        self.follow_checklist("Connect the forum", steps_done=0)
        self.fill("#paste", config_file=forum.config)
        self.click("Read the file")
        for statement in self.page.locator("#statements").inner_text().strip("; \n").split(";"):
            forum.mariadb.run(statement)
        self.fill("#forum", name=name)
        self.click("I have run it")

        expect(self.page.locator("#reader")).to_have_count(0)
        expect(self.page.locator("#member-count")).to_have_text(str(len([ADMIN, *MEMBERS])))
        expect(self.page.locator("#names")).to_contain_text(forum.login_of(ZHANG))
        self.fill("#forum", site_url=forum.url)
        expect(self.page.locator("[name=close_sign_up]")).to_be_checked()
        self.camera.take(self, "forum", "#summary", "#forum .field:has([name=site_url])")
        # Not in the guide: the tests should not wait a minute for a ban.
        self.page.get_by_text(self.words("Encoding and other settings")).click()
        self.fill("#forum", recheck_seconds=5)
        self.click("Save and continue")

    def install_bridge(self, forum):
        with self.page.expect_download() as started:
            self.click("Download paifang.php")
        started.value.save_as(forum.folder / started.value.suggested_filename)
        self.click("Test the bridge")
        forum.sign_in(self.page, ADMIN)
        self.sees("The bridge works, and is on. The forum knows you as %(name)s.", name=ADMIN.name)
        self.camera.take(self, "bridge", "main ol.rows")

    def set_passwords(self, issuer, *, allowed):
        self.page.goto(f"{issuer}/admin/forum/bridge")
        self.click("Turn passwords on" if allowed else "Turn passwords off")
        self.sees("Forum passwords are on" if allowed else "Forum passwords are off")

    def set_up_mail(self, inbox):
        self.follow_checklist("Set up mail", steps_done=2)
        self.fill("#mail", **inbox.settings)
        self.page.locator("[name=security][value=none]").check()
        self.click("Check and save")
        self.click("Send a test message")
        [message] = wait_for(inbox.take, "the test message")
        assert message.recipients == ["owner@example.com"]

    def register_app(self, url):
        """Gives its client ID and secret."""
        self.follow_checklist("Register an app", steps_done=3)
        self.fill("#app", name=APP_NAMES[self.language], redirect_uris=f"{url}/callback")
        self.page.locator("[name=type][value=confidential]").check()
        self.page.locator("[name=scopes][value=forum]").check()
        self.click("Register")
        return [self.page.locator(f"code#client_{it}").inner_text() for it in ("id", "secret")]

    def set_minimums(self, **minimums):
        self.click("Open the app's page")
        self.click("Settings")
        self.fill("#app", **minimums)
        self.click("Save changes")
        self.sees("Your changes are saved.")
