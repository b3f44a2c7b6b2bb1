"""A stand-in forum under real PHP, and a visitor who goes between it and Paifang."""

from datetime import timedelta
from urllib.parse import urljoin

import requests
from bs4 import BeautifulSoup

from tests.support.site import ISSUER, text_of

PAGE = "/admin/forum/bridge"
BUTTON = "Continue with Old Town"
SIGN_IN_FORMS = {
    "discuz": "member.php",
    "phpbb": "ucp.php",
    "mybb": "member.php",
    "hustoj": "login.php",
}


class Forum:
    def __init__(self, site, admin, board, host, folder):
        self.site, self.admin, self.board = site, admin, board
        self.url, self.file = f"{host}/{board.kind}", folder / board.kind / "paifang.php"
        if board.kind == "hustoj":
            board.run("ALTER TABLE users ADD IF NOT EXISTS accesstime datetime")
        self.carol = board.add(7, "carol")

    def press(self, action, status="*"):
        return self.admin.get(PAGE).forms[action].submit(status=status)

    def upload(self):
        self.file.write_bytes(self.press("download", 200).body)

    def test(self):
        """The text of the admin's page, after the test."""
        reply = self.visitor(self.carol).fetch(self.press("test", 303).location)
        return text_of(self.admin.visit(reply))

    def install(self):
        """The same two steps, from one drawing of the page."""
        forms = self.admin.get(PAGE).forms
        self.file.write_bytes(forms["download"].submit(status=200).body)
        self.admin.get(self.visitor(self.carol).fetch(forms["test"].submit().location), status=303)
        assert self.site.audited()[-1] == "bridge.turned_on"

    def visitor(self, member=None):
        """With a member's ID, one who signed in at the forum an hour ago."""
        visitor = Visitor(self)
        if member:
            visitor.sign_in_there(member, seconds_ago=3600)
        return visitor

    def member(self):
        """One who has come through the bridge, on a session that they had."""
        visitor = self.visitor(self.carol)
        visitor.cross()
        assert visitor.here.is_signed_in
        return visitor


class Visitor:
    def __init__(self, forum):
        self.forum, self.here, self.there = forum, forum.site.browser(), requests.Session()
        self.there.trust_env = False

    def finds_forum(self, state):
        self.there.cookies.set("forum_is", state)

    def fetch(self, url):
        """Go through the forum. Gives the address that leads back here, or the page that stops."""
        while not url.startswith(f"{ISSUER}/"):
            reply = self.there.get(url, allow_redirects=False)
            page = BeautifulSoup(reply.content, "html.parser")
            if refresh := page.select_one("meta[http-equiv=refresh]"):
                url = urljoin(url, refresh["content"].partition("url=")[2])
            elif reply.is_redirect:
                url = urljoin(url, reply.headers["Location"])
            else:
                return page
        return url

    def sign_in_there(self, member, page=None, seconds_ago=0):
        """Given the forum's page that asks for it, gives the address that leads back here."""
        board, base = self.forum.board, f"{self.forum.url}/"
        if board.kind == "hustoj":
            [(now,)] = board.run("SELECT NOW()")
            board.update(member, accesstime=now - timedelta(seconds=seconds_ago))
        fields = {"id": member, "back": "index.php", "seconds_ago": seconds_ago}
        self.there.post(base + SIGN_IN_FORMS[board.kind], fields, allow_redirects=False)
        if page is None:
            return None
        way_back = page.select_one("[name=back], #back")
        return self.fetch(urljoin(base, way_back.get("value") or way_back["href"]))

    def leave(self, page=None):
        """The address at the forum that the button leads to, past the page that warns."""
        reply = (page or self.here.get("/login")).click(BUTTON)
        return reply.location or reply.forms["again"].submit().location

    def cross(self, page=None):
        return self.here.visit(self.fetch(self.leave(page)))

    def cross_signing_in(self, page=None):
        asked = self.fetch(self.leave(page))
        return self.here.visit(self.sign_in_there(self.forum.carol, asked))
