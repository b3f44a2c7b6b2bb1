"""A forum, a Paifang and the example app, each on a site of its own."""

import hashlib
import re
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from playwright.sync_api import expect

from tests.real_forums.camera import Camera
from tests.real_forums.forums import FORUMS
from tests.real_forums.forums.members import MEMBERS
from tests.real_forums.network import Network
from tests.real_forums.owner import Owner
from tests.real_forums.visitor import Visitor
from tests.support.live import PAIFANG, Instance, Process, free_port, serving
from tests.support.mail import smtp_server

ISSUER, APP = "https://id.example.org", "http://localhost:5000"
MIN_DAYS, MIN_ACTIVITY = 7, 10


@dataclass(frozen=True)
class Plan:
    url: str
    name: str
    language: str
    is_pictured: bool = False
    activity: str = "min_posts"


# Between them: HTTPS and HTTP, a host's top and a folder, and both languages.
PLANS = {
    "discuz": Plan("https://bbs.example.com", "示例论坛", "zh", is_pictured=True),
    "phpbb": Plan("https://forum.example.com", "Example Forum", "en", is_pictured=True),
    "mybb": Plan("https://www.example.com/community", "Example Community", "en"),
    # It counts no posts. Its level is the number of problems solved.
    "hustoj": Plan("http://oj.example.com", "示例 OJ", "zh", activity="min_level"),
}


class Community:
    def __init__(self, kind, source, folder, mariadb, pictures):
        self.plan, self.folder = PLANS[kind], folder
        self.forum = FORUMS[kind](source, folder / "forum", mariadb, free_port(), self.plan.url)
        self.camera = Camera(pictures if self.plan.is_pictured else None)

    @contextmanager
    def running(self):
        instance = Instance(self.folder / "instance", program=PAIFANG)
        instance.configure(f'issuer = "{ISSUER}"\ntrusted_proxies = ["127.0.0.1"]\n')
        (instance.folder / "config.toml").chmod(0o600)
        network, app_port = Network(self.folder / "network"), free_port()
        network.proxy(self.forum.url, self.forum.port)
        network.deploy_paifang(ISSUER, instance.port)
        network.proxy(APP, app_port)
        if self.forum.kind == "hustoj":
            network.serve("https://www.gravatar.com", self._gravatars())
        instance.env |= network.env

        with ExitStack() as stack:
            stack.enter_context(self.forum.running())
            self.chromium = stack.enter_context(network.running())
            server = stack.enter_context(serving(instance, workers=2))
            self.owner = owner = Owner(self.chromium, self.plan.language, self.camera)
            owner.create_admin(re.search(r"https://\S+/setup\?token=[\w-]+", server.log)[0])
            owner.connect_forum(self.forum, self.plan.name)
            owner.install_bridge(self.forum)
            owner.set_passwords(ISSUER, allowed=False)
            owner.set_up_mail(stack.enter_context(smtp_server()))
            client_id, secret = owner.register_app(APP)
            owner.set_minimums(min_days=MIN_DAYS, **{self.plan.activity: MIN_ACTIVITY})

            env = {"ISSUER": ISSUER, "CLIENT_ID": client_id, "CLIENT_SECRET": secret}
            env |= {"SCOPE": "openid profile email forum", **network.env}
            command = [sys.executable, "-m", "flask", "-A", "examples/flask_app", "run"]
            command.append(f"--port={app_port}")
            url = f"http://127.0.0.1:{app_port}"
            stack.enter_context(Process(command, url, self.folder / "app.log", env))
            self.instance = instance
            yield self

    def _gravatars(self):
        """HUSTOJ keeps no avatars, and its pages show Gravatar's."""
        folder = self.folder / "gravatar"
        for member in (member for member in MEMBERS if member.colour):
            picture = folder / "avatar" / f"{hashlib.md5(member.email.encode()).hexdigest()}.png"
            member.draw_avatar(picture)
            picture.rename(picture.with_suffix(""))
        return folder


class Guest(Visitor):
    """Someone who wants to use the example app."""

    def __init__(self, community, **options):
        super().__init__(community.chromium, community.plan.language, **options)
        self.forum, self.forum_name = community.forum, community.plan.name

    def sign_in_at_forum(self, member):
        self.page.goto(f"{self.forum.url}/")
        self.page.goto(f"{self.forum.url}/{self.forum.sign_in_page}")
        self.forum.sign_in(self.page, member)
        expect(self.page.locator(self.forum.sign_out_link).first).to_be_attached()

    def open_app(self, **parameters):
        """Up to Paifang's first page. The parameters are added to the app's request."""
        self.page.goto(APP)
        start = self.page.get_by_role("link", name="Sign in with Paifang").click
        if not parameters:
            return start()
        more = "".join(f"&{name}={value}" for name, value in parameters.items())
        return self.page.goto(self.catch(f"{ISSUER}/*", start) + more)

    def continue_with_forum(self):
        self.click("Continue with %(forum)s", forum=self.forum_name)

    def catch_reply(self):
        """The bridge's message, unspent."""
        self.open_app()
        return self.catch(f"{ISSUER}/*sso=*", self.continue_with_forum)

    def arrives_as(self, member):
        """Gives the `sub`. Consent is asked for only the first time."""
        allow, greeting = self.control("Allow"), self.page.get_by_role("heading", name="Hello, ")
        expect(allow.or_(greeting)).to_be_visible()
        if allow.is_visible():
            allow.click()
        expect(greeting).to_have_text(f"Hello, {member.name}")
        return self.page.locator("main code").inner_text()

    def sign_out_of_app(self):
        self.page.get_by_role("button", name="Sign out").click()

    @property
    def is_signed_in(self):
        """At Paifang."""
        with self.context.new_page() as tab:
            tab.goto(f"{ISSUER}/account")
            return not tab.url.startswith(f"{ISSUER}/login")
