"""From an app to each provider and back: two real servers, and the stand-ins for the other four."""

import json
import re
import sys
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from core.settings.upstreams import Upstream
from services.upstreams.kinds import KINDS
from tests.support.chromium import running_chromium
from tests.support.live import Instance, Process, free_port, serving
from tests.support.node import FOLDER, needs_node
from tests.support.site import query_of
from tests.support.stand_in import running
from tests.support.stores import empty_stores
from tests.support.website import running_website
from tests.upstreams.providers import cas_site
from tests.upstreams.providers.stand_ins import IN_WECHAT, QQ, Gitee, GitHub, WeChat
from tests.upstreams.providers.trip import DECLINED, SPENT

pytestmark = [pytest.mark.slow, needs_node]

CLIENT = {"client_id": "paifang", "client_secret": "a+secret:with%41/what Basic escapes"}


class World:
    """A Paifang with every provider, and an app."""

    def __init__(self, stack, folder):
        enter = stack.enter_context
        self.live = Instance(folder / "instance", **enter(empty_stores(2)))
        self.stand_ins = {kind.kind: enter(running(kind())) for kind in (GitHub, Gitee, QQ, WeChat)}

        def start(name, program, argument):
            port = free_port()
            command, url = [*program, str(port), argument], f"http://127.0.0.1:{port}"
            return enter(Process(command, url, folder / f"{name}.log"))

        client = {**CLIENT, "redirect_uris": [f"{self.live.url}/login/with/oidc/callback"]}
        self.issuer = start("issuer", ["node", FOLDER / "issuer.js"], json.dumps(client))
        self.cas = start("cas", [sys.executable, "-m", cas_site.__name__], folder)
        self.tables = [
            *(each.settings(name=name) for name, each in self.stand_ins.items()),
            {"id": "oidc", "kind": "oidc", "name": "oidc", "issuer": self.issuer.url, **CLIENT},
            {"id": "cas2", "kind": "cas", "name": "cas2", "url": f"{self.cas.url}/v2"},
            {"id": "cas3", "kind": "cas", "name": "cas3", "url": f"{self.cas.url}/v3"},
        ]
        lines = ['rate_limit_scale = 100\nlog_level = "debug"']
        for table in self.tables:
            lines += ["[[upstreams]]", *(f'{name} = "{value}"' for name, value in table.items())]
        self.live.configure("\n".join(lines))
        self.server = enter(serving(self.live, workers=2))
        self.website = enter(running_website())
        owner = self.live.person("shop", "merchant")
        self.app = owner.register(type="confidential", redirect_uris=self.website.callback)

    def set_out(self, page, provider, **parameters):
        url = self.app.authorize_url(scope="openid profile email", **parameters)
        page.goto(self.live.url + url)
        page.get_by_role("link", name=f"Continue with {provider}").click()

    def arrival(self, page):
        """Who the app is told has come."""
        expect(page).to_have_title("App")
        fields = self.website.calls[-1].fields
        assert fields["state"] == "xyz"
        return self.app.userinfo(self.app.redeem(fields["code"]).json["access_token"]).json

    def join(self, page, name):
        page.get_by_label("Account name").fill(name)
        press(page, "Create account")
        press(page, "Allow")
        return self.arrival(page)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with ExitStack() as stack:
        yield World(stack, tmp_path_factory.mktemp("world"))


@pytest.fixture(scope="module")
def chromium():
    # The real servers' pages name fonts and scripts on other hosts.
    rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"
    with running_chromium(rules) as browser:
        yield browser


@pytest.fixture(autouse=True)
def _no_secret_in_the_log(world, page):
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    yield
    secrets = [query_of(url).get(name) for url in urls for name in ("code", "ticket")]
    secrets += [secret for each in world.stand_ins.values() for secret in each.secrets]
    log = world.server.log
    assert [each for each in [*secrets, CLIENT["client_secret"]] if each and each in log] == []
    assert "Traceback" not in log


def press(page, name):
    page.get_by_role("button", name=name).click()


def leave_paifang(page):
    page.context.clear_cookies(domain="localhost")


def type_at_issuer(page, name):
    page.locator("[name=login]").fill(name)
    page.locator("[name=password]").fill("any")
    press(page, "Sign-in")


def type_at_cas(page):
    page.locator("[name=username]").fill(cas_site.USER)
    page.locator("[name=password]").fill(cas_site.PASSWORD)
    press(page, "Login")


@pytest.mark.parametrize("provider", ["github", "gitee", "qq"])
def test_a_stand_in(world, page, provider):
    world.set_out(page, provider)
    page.get_by_role("link", name="Deny").click()
    expect(page.get_by_text(DECLINED)).to_be_visible()
    page.get_by_role("link", name="Start again").click()
    page.get_by_role("link", name=f"Continue with {provider}").click()
    page.get_by_role("link", name="Allow").click()
    person = world.join(page, f"from-{provider}")
    assert person.get("email_verified", False) == (provider != "qq")

    leave_paifang(page)
    world.set_out(page, provider, prompt="login")
    page.get_by_role("link", name="Allow").click()
    assert world.arrival(page) == person


def test_wechat_by_qr_code_and_then_from_inside(world, page):
    world.set_out(page, "wechat")
    expect(page).to_have_url(re.compile("/connect/qrconnect.*#wechat_redirect$"))
    page.get_by_role("link", name="Allow").click()
    expect(page.get_by_text("小微🌸")).to_be_visible()
    person = world.join(page, "from-wechat")

    with page.context.browser.new_context(user_agent=IN_WECHAT) as phone:
        world.set_out(inside := phone.new_page(), "wechat")
        expect(inside).to_have_url(re.compile("/connect/oauth2/authorize"))
        inside.get_by_role("link", name="Allow").click()
        assert world.arrival(inside) == person


def test_oidc_provider(world, page):
    world.set_out(page, "oidc")
    type_at_issuer(page, "jane")
    press(page, "Continue")
    expect(page.get_by_label("Account name")).to_have_value("jane")
    person = world.join(page, "jane")
    assert (person["email"], person["email_verified"]) == ("jane@example.org", True)

    leave_paifang(page)
    world.set_out(page, "oidc")
    assert world.arrival(page) == person

    world.set_out(page, "oidc", prompt="login")
    type_at_issuer(page, "jane")
    assert world.arrival(page) == person


def test_cancelling_at_oidc_provider(world, page):
    world.set_out(page, "oidc")
    page.get_by_role("link", name="Cancel").click()
    expect(page.get_by_text(DECLINED)).to_be_visible()


@pytest.mark.parametrize(
    ("provider", "path"), [("cas2", "/v2/serviceValidate"), ("cas3", "/v3/p3/serviceValidate")]
)
def test_django_cas_server(world, page, provider, path):
    world.set_out(page, provider)
    type_at_cas(page)
    expect(page.get_by_label("Account name")).to_have_value(cas_site.USER)
    person = world.join(page, f"from-{provider}")
    assert f"GET {path}?" in world.cas.log

    leave_paifang(page)
    world.set_out(page, provider)
    assert world.arrival(page) == person

    world.set_out(page, provider, prompt="login")
    page.wait_for_url(re.compile("renew=true"))
    page.goto(page.url.replace("&renew=true", ""))
    expect(page.get_by_text(SPENT)).to_be_visible()

    world.set_out(page, provider, prompt="login")
    type_at_cas(page)
    assert world.arrival(page) == person


def test_the_admins_test_of_the_real_servers(world, site):
    def check(table):
        with site.context():
            callback = f"{world.live.url}/login/with/{table['id']}/callback"
            results = KINDS[table["kind"]].check(Upstream(**table), callback)
            return [result.field for result in results if result.fix or not result.ok]

    *_, oidc, cas2, cas3 = world.tables
    assert check(oidc) == check(cas2) == check(cas3) == []
    assert check(oidc | {"client_secret": "another"}) == ["client_secret"]
    assert check(oidc | {"issuer": f"{world.issuer.url}/"}) == ["issuer"]
    assert check(cas3 | {"url": world.cas.url}) == ["url"]
