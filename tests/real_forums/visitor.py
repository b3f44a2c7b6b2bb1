"""Someone with a browser of their own, who reads Paifang's pages in one language."""

from functools import cache
from io import BytesIO

from babel.messages.pofile import read_po
from PIL import Image
from playwright.sync_api import expect

from core.i18n import TRANSLATIONS

LOCALES = {"en": "en-US", "zh": "zh-CN"}
DESKTOP = {"viewport": {"width": 1000, "height": 800}}
PHONE = {
    "viewport": {"width": 360, "height": 640},
    "is_mobile": True,
    "has_touch": True,
    "user_agent": (
        "Mozilla/5.0 (Linux; Android 13) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0"
        " Mobile Safari/537.36"
    ),
}


@cache
def _catalogue(language):
    if language == "en":
        return {}
    with (TRANSLATIONS / f"{language}.po").open("rb") as file:
        messages = [message for message in read_po(file) if message.string]
    singular = {each.id: each.string for each in messages if not each.pluralizable}
    return singular | {each.id[1]: each.string[-1] for each in messages if each.pluralizable}


class Visitor:
    def __init__(self, chromium, language, device=DESKTOP):
        self.language = language
        self.context = chromium.new_context(locale=LOCALES[language], **device)
        self.page = self.context.new_page()

    def words(self, english, **values):
        return _catalogue(self.language).get(english, english) % values

    def control(self, english, **values):
        name = {"name": self.words(english, **values), "exact": True}
        return self.page.get_by_role("link", **name).or_(self.page.get_by_role("button", **name))

    def click(self, english, **values):
        self.control(english, **values).first.click()

    def fill(self, form, **values):
        for name, value in values.items():
            self.page.locator(f"{form} [name={name}]").fill(str(value))

    def sees(self, english, **values):
        expect(self.page.locator("main")).to_contain_text(self.words(english, **values))

    def colour_of(self, image):
        """As it is drawn, left of the middle."""
        expect(image).to_have_js_property("complete", True)
        picture = Image.open(BytesIO(image.screenshot())).convert("RGB")
        return picture.getpixel((picture.width // 8, picture.height // 2))

    def catch(self, pattern, action):
        """The first such address that `action` leads to, which is not sent.

        Playwright's own routes do not see redirects.
        """
        session, caught = self.context.new_cdp_session(self.page), []

        def stop(event):
            caught.append(event["request"]["url"])
            reply = {"requestId": event["requestId"], "responseCode": 200, "body": ""}
            session.send("Fetch.fulfillRequest", reply)

        session.on("Fetch.requestPaused", stop)
        session.send("Fetch.enable", {"patterns": [{"urlPattern": pattern}]})
        action()
        self.page.wait_for_url(lambda url: url in caught)
        session.detach()
        return caught[0]
