"""Two clicks on a slow link: Chromium drops the first reply, and must lose nothing by it."""

import threading
import time
from contextlib import contextmanager

import pytest
import webtest
from playwright.sync_api import expect
from werkzeug import Request, Response
from werkzeug.serving import WSGIRequestHandler, make_server

from tests.support.chromium import sign_in
from tests.support.every_form import every_form, everything_stored
from tests.support.judge import Judge
from tests.support.mail import smtp_server
from tests.support.site import ISSUER, PASSWORD, query_of
from tests.support.stand_in import running

pytestmark = pytest.mark.slow

LATENCY = 0.3
NAS = "nas.example.test:8000"
CALLBACK = "http://127.0.0.1:8123/callback"
FILL = """(form, fields) => {
  for (const [name, value] of Object.entries(fields)) form.elements[name].value = value;
  // Without JavaScript, this is all that a passkey's form lacks.
  if (fields.credential) {
    form.querySelector("[data-passkey]").hidden = false;
    form.querySelector("button").type = "submit";
  }
}"""


class SlowLink:
    """Chromium's proxy. It serves the site, and a page in the place of every other one."""

    def __init__(self, site):
        self.site, self.replies, self.stored, self.last_page = site, [], [], None
        self.asked, self.may_answer = threading.Semaphore(0), threading.Event()

    def __call__(self, environ, start_response):
        request = Request(environ)
        if request.host not in ("localhost", NAS):
            reply = Response("<!doctype html><title>Elsewhere</title>", mimetype="text/html")
        else:
            reply = Response.from_app(self.site.app, environ, buffered=True)
        if reply.mimetype == "text/html":
            self.last_page = reply
        if request.method == "POST":
            self.replies.append(reply)
            self.stored.append(everything_stored(self.site))
            self.asked.release()
            # However slow the machine is, no reply is in time to prevent the second click.
            self.may_answer.wait(60)
            time.sleep(LATENCY)
        return reply(environ, start_response)

    @contextmanager
    def holding_replies(self):
        self.replies, self.stored = [], []
        self.may_answer.clear()
        try:
            yield
        finally:
            self.may_answer.set()

    def click_twice(self, page, button, until="load"):
        button.scroll_into_view_if_needed()
        box = button.bounding_box()
        with page.expect_event(until), self.holding_replies():
            for _click in range(2):
                page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
                assert self.asked.acquire(timeout=60), "the click sent nothing"


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        """The addresses hold codes."""


@pytest.fixture
def link(site):
    link = SlowLink(site)
    server = make_server("127.0.0.1", 0, link, threaded=True, request_handler=Quiet)
    link.url = f"http://127.0.0.1:{server.port}"
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    yield link
    server.shutdown()


@pytest.fixture
def tab(chromium, link):
    with chromium.new_context(java_script_enabled=False, proxy={"server": link.url}) as context:
        yield context.new_page()


def become(tab, person):
    tab.context.clear_cookies()
    cookies = [{"name": each.name, "value": each.value, "url": ISSUER} for each in person.cookiejar]
    tab.context.add_cookies(cookies)


def fill_in(tab, filled):
    """Returns the button to press."""
    become(tab, filled.person)
    tab.goto(ISSUER + filled.url)
    drawn = webtest.TestResponse(tab.content(), request=webtest.TestRequest.blank(tab.url))
    form = tab.locator("form[method=post]").nth(filled.place_on(drawn))
    form.evaluate("form => form.closest('details')?.setAttribute('open', '')")
    texts = {name: value for name, value in filled.fields.items() if isinstance(value, str)}
    form.evaluate(FILL, texts)
    for name in filled.fields.keys() - texts.keys():
        upload = filled.fields[name]
        file = {"name": upload.filename, "mimeType": "image/png", "buffer": upload.content}
        form.locator(f"[name={name}]").set_input_files(file)
    return form.locator("button.primary:visible").or_(form.locator("button:visible").last).first


def outline(reply):
    cookies = [cookie.partition("=")[0] for cookie in reply.headers.getlist("Set-Cookie")]
    return reply.status_code, reply.location, reply.get_data(), cookies


@pytest.mark.chromium_tour
def test_every_form_ends_as_one_click_would(make_town, configure, link, tab):
    town, faults, count = make_town(), {}, 0
    with running(Judge()) as judge, smtp_server() as inbox:
        configure(xmoj_url=judge.url)
        town.set_up_mail(inbox)
        for filled in every_form(town, judge):
            is_file = filled.endpoint in ("account.data.export", "admin.bridge.show")
            until = "download" if is_file else "load"
            link.click_twice(tab, fill_in(tab, filled), until)

            (first, second), count = link.replies, count + 1
            if first.status_code >= 400:
                faults[filled.endpoint] = f"the first click got {first.status}"
            elif outline(second) != outline(first):
                faults[filled.endpoint] = f"the second click got another reply: {second.status}"
            elif link.stored[0] != link.stored[1]:
                faults[filled.endpoint] = "the second click changed the database"
            elif link.last_page.status_code >= 400:
                faults[filled.endpoint] = f"it ended at {link.last_page.status}"

    assert faults == {}
    assert count > 60


def test_a_whole_sign_in_with_every_button_clicked_twice(site, merchant, link, tab):
    app = merchant.register(redirect_uris=CALLBACK)
    site.create_account("alice")
    tab.goto(ISSUER + app.authorize_url())
    tab.get_by_label("Name or email").fill("alice")
    tab.get_by_label("Password").fill(PASSWORD)

    link.click_twice(tab, tab.get_by_role("button", name="Sign in"))
    link.click_twice(tab, tab.get_by_role("button", name="Allow"))

    expect(tab).to_have_title("Elsewhere")
    tokens = app.redeem(query_of(tab.url)["code"]).json
    assert app.userinfo(tokens["access_token"]).json["name"] == "alice"
    tab.go_back()
    expect(tab.get_by_role("link", name="Return to Reader")).to_be_visible()
    tab.go_back()
    expect(tab.get_by_role("link", name="Return to Reader")).to_be_visible()


def test_with_javascript_a_second_click_does_not_cut_the_first_short(chromium, alice, link):
    with chromium.new_context(proxy={"server": link.url}) as context:
        tab = context.new_page()
        become(tab, alice)
        tab.goto(f"{ISSUER}/account")
        link.may_answer.set()

        sent = tab.evaluate("""() => {
          const sent = [], button = document.querySelector("#profile button");
          addEventListener("submit", (event) => sent.push(!event.defaultPrevented));
          button.click();
          button.click();
          return sent;
        }""")

        expect(tab.get_by_text("Your changes are saved.")).to_be_visible()
    assert sent == [True, False]


def test_plain_http_under_an_https_issuer_is_named_before_and_after(chromium, site_with, link):
    issuer = "https://id.example.test"
    link.site = site_with(issuer=issuer)
    link.may_answer.set()
    with chromium.new_context(proxy={"server": link.url}) as context:
        tab = context.new_page()
        tab.goto(f"http://{NAS}/login?next=%2Faccount")
        right_address = f"{issuer}/login?next=%2Faccount"

        expect(tab.get_by_role("link", name=issuer)).to_have_attribute("href", right_address)
        sign_in(tab, "alice")
        expect(tab.get_by_role("heading")).to_have_text("Use this site's own address")
        expect(tab.get_by_role("link", name="Try again")).to_have_attribute("href", right_address)
