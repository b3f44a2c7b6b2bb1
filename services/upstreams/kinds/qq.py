"""QQ Connect. It has no PKCE and gives no email, and its secret and tokens go in URLs."""

import re
from typing import ClassVar
from urllib.parse import parse_qsl, urlencode

from core.i18n import N_
from core.settings.upstreams import Upstream
from services.upstreams.kind import Person, Setting, Visit
from services.upstreams.kinds import calls, code_flow, people
from services.upstreams.kinds.code_flow import CodeFlow, Fields
from services.upstreams.kinds.faults import Garbled

SITE = "https://graph.qq.com"


class QQ(CodeFlow):
    label = "QQ"
    register_url = "https://connect.qq.com/manage.html"
    how_to_register = N_(
        "At QQ Connect, create a website app with the whole callback as its callback address, and"
        " wait for its review."
    )
    settings = (
        Setting("client_id", "APP ID", is_required=True),
        Setting("client_secret", "APP Key", is_required=True),
        Setting(
            "unionid",
            N_("Use UnionID"),
            N_("Knows a person across your QQ apps. QQ must have granted it to this app."),
            is_advanced=True,
        ),
        calls.OTHER_ADDRESS,
        *calls.PROXY_SETTINGS,
    )
    spent_codes: ClassVar = {"100019", "100020"}
    blames: ClassVar = {
        "100008": "client_id",
        "100009": "client_secret",
        "100010": "callback",
        "100048": "unionid",
    }

    def origin(self, upstream: Upstream) -> str:
        return f"{super().origin(upstream)} {upstream.client_id}"

    def authorize_url(self, upstream: Upstream, visit: Visit) -> str:
        url = f"{upstream.url or SITE}/oauth2.0/authorize"
        return code_flow.request_url(url, upstream, visit, "get_user_info")

    def redeem(self, upstream: Upstream, visit: Visit, code: str) -> Fields:
        query = code_flow.grant(visit, code) | code_flow.credentials(upstream)
        return self._get(upstream, "/oauth2.0/token", **query, fmt="json")

    def identify(self, upstream: Upstream, visit: Visit, tokens: Fields) -> Person:
        site, app, token = upstream.url or SITE, upstream.client_id, code_flow.access_token(tokens)
        more = {"unionid": "1"} if upstream.unionid else {}
        me = self._get(upstream, "/oauth2.0/me", access_token=token, fmt="json", **more)
        if str(me.get("client_id")) != app:
            raise Garbled("a token of another app")
        keys = [people.key(f"{site} openid {app}", me.get("openid"))]
        if upstream.unionid and me.get("unionid"):
            keys.append(people.key(f"{site} unionid", me["unionid"]))
        user = self._get(
            upstream,
            "/user/get_user_info",
            access_token=token,
            oauth_consumer_key=app,
            openid=keys[0].subject,
        )
        return people.person(keys, name=user.get("nickname"))

    def _get(self, upstream: Upstream, path: str, **query: str) -> Fields:
        reply = calls.send(upstream, f"{upstream.url or SITE}{path}?{urlencode(query)}")
        fields = _fields_in(reply.body)
        for name in ("error", "code", "ret"):
            if fields.get(name, 0) not in (0, "0"):
                raise self.refusal(fields[name])
        if reply.status != 200 or not fields:
            raise Garbled(f"HTTP status {reply.status} and nothing to read for {path}")
        return fields


def _fields_in(body: bytes) -> Fields:
    """JSON, JSONP or a form. Any call may answer in any of them, whatever `fmt` asked for."""
    body = body.strip()
    if jsonp := re.fullmatch(rb"callback\((.*)\);?", body, re.DOTALL):
        body = jsonp[1]
    elif re.match(rb"\w+=", body):
        return dict(parse_qsl(body.decode(errors="replace")))
    content = calls.json_in(body)
    return content if isinstance(content, dict) else {}
