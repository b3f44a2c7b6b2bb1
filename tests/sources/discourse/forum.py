"""A stand-in for Discourse. pydiscourse makes and checks every signature."""

import json
import re
from base64 import b64decode
from urllib.parse import parse_qsl, urlsplit

from pydiscourse.sso import sso_payload, sso_redirect_url, sso_validate

from tests.support.site import query_of
from tests.support.stand_in import StandIn

PROVIDER_SECRET = "the provider's secret 密钥"
SOURCE_SECRET = "the source's secret"
API_KEY = "5f2c9be1d07a44c3"
MEMBER = {
    "external_id": "42",
    "username": "小明",
    "email": "ming+bbs@example.com",
    "admin": "false",
    "groups": "trust_level_0,readers",
}


def opened(url, secret):
    """The fields of the message in this URL, whose signature must be good."""
    query = query_of(url)
    sso_validate(query["sso"], query["sig"], secret)
    return dict(parse_qsl(b64decode(query["sso"]).decode(), keep_blank_values=True))


def reply_to(url, secret=SOURCE_SECRET, **changes):
    """Where the forum sends a member who arrives at this URL. It repeats what it was sent."""
    request = opened(url, SOURCE_SECRET)
    signed = sso_redirect_url(secret=secret, **request | MEMBER | changes)
    return f"{request['return_sso_url']}?{urlsplit(signed).query}"


class Forum(StandIn):
    def reset(self):
        super().reset()
        self.listed, self.active, self.paifang, self.is_signed_in = [], [], None, True

    def answer(self, request):
        path = urlsplit(request.path).path
        if listing := re.fullmatch(r"/admin/users/list/(suspended|all|active|silenced).json", path):
            if (request.headers["Api-Key"], request.headers["Api-Username"]) != (API_KEY, "system"):
                return 403, {}, "{}"
            start = (int(query_of(request.path)["page"]) - 1) * 100
            # A filter looks in emails, which the list does not show.
            wanted = query_of(request.path).get("filter", "")
            found = [it for it in self._list(listing[1]) if wanted in it.get("email", wanted)]
            if email := query_of(request.path).get("email"):
                found = [it for it in found if it.get("email") == email]
            shown = [{name: it[name] for name in it if name != "email"} for it in found]
            return 200, {}, json.dumps(shown[start : start + 100])
        if path == "/session/sso":
            back = f"{self.url}/session/sso_login"
            query = sso_payload(PROVIDER_SECRET, nonce="cb68251e", return_sso_url=back)
            return 302, {"Location": f"{self.paifang}/discourse/sso?{query}"}, ""
        if path == "/session/sso_login":
            return _page(f"<h1>Hello, {opened(request.path, PROVIDER_SECRET)['username']}</h1>")
        if path == "/session/sso_provider":
            return self._provide(request.path)
        return 404, {}, ""

    def _list(self, name):
        silenced = [it for it in self.listed if "silenced_till" in it]
        return {"active": self.active, "silenced": silenced}.get(name, self.listed)

    def _provide(self, url):
        fields = opened(url, SOURCE_SECRET)
        if fields.get("logout") == "true":
            self.is_signed_in = False
            return 302, {"Location": fields["return_sso_url"]}, ""
        if not self.is_signed_in:
            return _page(f'<a href="{reply_to(url)}">Log in to the forum</a>')
        return 302, {"Location": reply_to(url)}, ""


def _page(html):
    return 200, {"Content-Type": "text/html; charset=utf-8"}, html
