"""What the stand-ins for providers share."""

import base64
import hashlib
import json
import secrets
from html import escape
from urllib.parse import parse_qsl, urlencode, urlsplit
from urllib.request import ProxyHandler, build_opener

from bs4 import BeautifulSoup

from tests.support.stand_in import StandIn


def as_json(content, status=200, label="application/json"):
    return status, {"Content-Type": label}, json.dumps(content, ensure_ascii=False)


def is_proved(asked, form):
    """PKCE."""
    digest = hashlib.sha256(form.get("code_verifier", "").encode()).digest()
    challenge = base64.urlsafe_b64encode(digest).decode().rstrip("=")
    return (asked["code_challenge_method"], asked["code_challenge"]) == ("S256", challenge)


class Provider(StandIn):
    """Whoever comes is `person`. Its page has the links Allow and Deny.

    A subclass maps each method and path to a function in `routes()`.
    """

    client_id = "100200300"
    client_secret = "Zq8vN3kTf6LmW1xYb5Hc9RdJ2sGu7EaP"

    def reset(self):
        super().reset()
        self.codes, self.tokens = {}, {}
        # By path: the status, headers and body to give in place of the right ones.
        self.replies = {}
        # All that must stay out of logs.
        self.secrets = [self.client_secret]

    def settings(self, **changes):
        """Its table in `[[upstreams]]`."""
        app = {"client_id": self.client_id, "client_secret": self.client_secret}
        return {"id": self.kind, "kind": self.kind, "url": self.url, **app, **changes}

    def allow(self, url, user_agent="Mozilla/5.0"):
        """Be the person who was sent to `url`. Returns the callback, to which they go next."""
        return self._follow(url, "Allow", user_agent)

    def deny(self, url, user_agent="Mozilla/5.0"):
        return self._follow(url, "Deny", user_agent)

    def answer(self, request):
        url = urlsplit(request.path)
        request.query = dict(parse_qsl(url.query))
        request.form = dict(parse_qsl(request.body.decode()))
        route = self.routes().get(f"{request.command} {url.path}")
        return self.replies.get(url.path) or (route(request) if route else (404, {}, "Not found"))

    def asked_at(self, path):
        return [request for request in self.requests if urlsplit(request.path).path == path]

    def new_secret(self, store, value, prefix=""):
        self.secrets.append(secret := prefix + secrets.token_hex(16))
        store[secret] = value
        return secret

    def redeemed(self, fields):
        """What was asked for, if this is a sound request for a code's token."""
        asked = self.codes.pop(fields["code"], {})
        is_sound = fields["redirect_uri"] == asked.get("redirect_uri")
        return asked if is_sound and fields["grant_type"] == "authorization_code" else None

    def consent_page(self, asked, denied, **more):
        code = self.new_secret(self.codes, asked | {"person": dict(self.person)})
        back = f"{asked['redirect_uri']}?{urlencode({'state': asked['state'], **more})}"
        return self.page(Allow=f"{back}&code={code}", Deny=f"{back}&{urlencode(denied)}")

    def page(self, **links):
        body = " ".join(f'<a href="{escape(url)}">{text}</a>' for text, url in links.items())
        return 200, {"Content-Type": "text/html"}, f"<title>{self.kind}</title>{body}"

    def _follow(self, url, link, user_agent):
        assert url.startswith(f"{self.url}/"), f"{url} is not at this stand-in"
        opener = build_opener(ProxyHandler({}))
        opener.addheaders = [("User-Agent", user_agent)]
        with opener.open(url) as page:
            return BeautifulSoup(page.read(), "html.parser").find("a", string=link)["href"]
