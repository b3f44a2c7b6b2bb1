"""WeChat: a website app shows a QR code, and a service account signs people in inside WeChat.

It has no PKCE and gives no email, and its secrets and tokens go in URLs.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, NamedTuple
from urllib.parse import urlencode

from core.i18n import N_, _
from core.settings.upstreams import Upstream
from services.check_result import CheckResult
from services.upstreams.kind import Failed, Person, Setting, Visit
from services.upstreams.kinds import calls, code_flow, people
from services.upstreams.kinds.code_flow import CodeFlow, Fields
from services.upstreams.kinds.faults import Fault, Garbled, Misconfigured

SITE, API = "https://open.weixin.qq.com", "https://api.weixin.qq.com"
INSIDE = "MicroMessenger"


class App(NamedTuple):
    label: str
    # The names of its two settings.
    id: str
    secret: str
    path: str
    scope: str


WEBSITE = App(N_("Website app"), "client_id", "client_secret", "/connect/qrconnect", "snsapi_login")
SERVICE_ACCOUNT = App(
    N_("Service account"), "mp_id", "mp_secret", "/connect/oauth2/authorize", "snsapi_userinfo"
)


class Preview(Fault):
    for_members = N_(
        "%(provider)s is showing this site as a preview. Choose to use the full service, at the"
        " foot of the screen, and try again."
    )


class WeChat(CodeFlow):
    label = N_("WeChat")
    register_url = SITE
    how_to_register = N_(
        "For the QR code, create a website app at the WeChat Open Platform, with this host as its"
        " callback domain. For use inside WeChat, make the host a web authorization domain of a"
        " verified service account. Either is enough. With both, bind them to one Open Platform"
        " account, so that a person is the same in each."
    )
    registers_host = True
    settings = (
        Setting("client_id", N_("The website app's AppID"), N_("For signing in by QR code.")),
        Setting("client_secret", N_("The website app's AppSecret")),
        Setting("mp_id", N_("The service account's AppID"), N_("For signing in inside WeChat.")),
        Setting("mp_secret", N_("The service account's AppSecret")),
        calls.OTHER_ADDRESS,
        *calls.PROXY_SETTINGS,
    )
    spent_codes: ClassVar = {"40029", "40163", "42003"}
    blames: ClassVar = {"40013": "client_id", "40125": "client_secret"}

    def realms(self, upstream: Upstream) -> list[str]:
        # Not the UnionID's: nothing tells whether a new app is of the same Open Platform account.
        return [_realm(upstream, app) for app in (upstream.client_id, upstream.mp_id) if app]

    def suits(self, upstream: Upstream, user_agent: str) -> bool:
        return bool(getattr(upstream, _app(upstream, user_agent).id))

    def is_at_home(self, upstream: Upstream, user_agent: str) -> bool:
        return _app(upstream, user_agent) is SERVICE_ACCOUNT

    def hint(self, upstream: Upstream, user_agent: str) -> str:
        is_on_a_phone = re.search("Mobile|Android", user_agent)
        if not self.suits(upstream, user_agent):
            return _("To sign in with WeChat, open this page inside WeChat.")
        if _app(upstream, user_agent) is SERVICE_ACCOUNT or not is_on_a_phone:
            return ""
        if upstream.mp_id:
            return _(
                "For WeChat, open this page inside it, or scan its QR code with another phone."
            )
        return _("WeChat shows a QR code, which has to be scanned from another screen.")

    def authorize_url(self, upstream: Upstream, visit: Visit) -> str:
        if not self.suits(upstream, visit.user_agent):
            raise Failed(self.hint(upstream, visit.user_agent))
        app = _app(upstream, visit.user_agent)
        # WeChat takes them in no other order.
        query = {
            "appid": getattr(upstream, app.id),
            "redirect_uri": visit.callback,
            "response_type": "code",
            "scope": app.scope,
            "state": visit.state,
        }
        return f"{upstream.url or SITE}{app.path}?{urlencode(query)}#wechat_redirect"

    def redeem(self, upstream: Upstream, visit: Visit, code: str) -> Fields:
        app = _app(upstream, visit.user_agent)
        try:
            return self._get(
                upstream,
                "/sns/oauth2/access_token",
                appid=getattr(upstream, app.id),
                secret=code_flow.secret_of(upstream, app.secret),
                code=code,
                grant_type="authorization_code",
            )
        except Misconfigured as fault:
            fault.field = app.id if fault.field == "client_id" else app.secret
            raise

    def identify(self, upstream: Upstream, visit: Visit, tokens: Fields) -> Person:
        if tokens.get("is_snapshotuser") in (1, "1"):
            raise Preview(
                "a dummy account", _("WeChat gave the dummy account of its preview mode.")
            )
        site, app = upstream.url or SITE, getattr(upstream, _app(upstream, visit.user_agent).id)
        keys = [people.key(_realm(upstream, app), tokens.get("openid"))]
        token, openid = code_flow.access_token(tokens), keys[0].subject
        user = self._get(upstream, "/sns/userinfo", access_token=token, openid=openid)
        if user.get("openid") != openid:
            raise Garbled("the profile of someone else")
        # It appears on the day that the app is bound to an Open Platform account.
        if unionid := tokens.get("unionid") or user.get("unionid"):
            keys.append(people.key(f"{site} unionid", unionid))
        return people.person(keys, name=user.get("nickname"))

    def check(self, upstream: Upstream, callback: str) -> Iterator[CheckResult]:
        yield from calls.check_is_encrypted(upstream.url, "url")
        for app, user_agent in ((WEBSITE, ""), (SERVICE_ACCOUNT, INSIDE)):
            if getattr(upstream, app.id):
                result = self.try_made_up_code(upstream, callback, user_agent)
                yield replace(result, what=f"{_(app.label)}: {result.what}")

    def _get(self, upstream: Upstream, path: str, **query: str) -> Fields:
        url = f"{upstream.url or API}{path}?{urlencode(query)}"
        return self.read(calls.send(upstream, url), path)


def _realm(upstream: Upstream, app_id: str) -> str:
    return f"{upstream.url or SITE} openid {app_id}"


def _app(upstream: Upstream, user_agent: str) -> App:
    """A QR code can be shown anywhere, but a service account's page opens only inside WeChat."""
    return SERVICE_ACCOUNT if upstream.mp_id and INSIDE in user_agent else WEBSITE
