"""Gitee. It has no PKCE."""

from urllib.parse import urlencode

from core.i18n import N_
from core.settings.upstreams import Upstream
from services.upstreams.kind import Person, Setting, Visit
from services.upstreams.kinds import calls, code_flow, people
from services.upstreams.kinds.code_flow import CodeFlow, Fields

SITE = "https://gitee.com"


class Gitee(CodeFlow):
    label = "Gitee"
    register_url = f"{SITE}/oauth/applications/new"
    how_to_register = N_(
        "Create a third-party application with the callback, and tick the permissions user_info"
        " and emails."
    )
    settings = (
        Setting("client_id", "Client ID", is_required=True),
        Setting("client_secret", "Client Secret", is_required=True),
        calls.OTHER_ADDRESS,
        *calls.PROXY_SETTINGS,
    )

    def authorize_url(self, upstream: Upstream, visit: Visit) -> str:
        url = f"{upstream.url or SITE}/oauth/authorize"
        return code_flow.request_url(url, upstream, visit, "user_info emails")

    def redeem(self, upstream: Upstream, visit: Visit, code: str) -> Fields:
        form = code_flow.grant(visit, code) | code_flow.credentials(upstream)
        return self.read(
            calls.send(upstream, f"{upstream.url or SITE}/oauth/token", form), "the token"
        )

    def identify(self, upstream: Upstream, visit: Visit, tokens: Fields) -> Person:
        site = upstream.url or SITE
        query = urlencode({"access_token": code_flow.access_token(tokens)})
        user = self.read(calls.send(upstream, f"{site}/api/v5/user?{query}"), "the user")
        emails = code_flow.listed(calls.send(upstream, f"{site}/api/v5/emails?{query}"), "emails")
        verified = [each.get("email") for each in emails if _is_confirmed_primary(each)]
        return people.person(
            [people.key(site, user.get("id"))],
            username=user.get("login"),
            name=user.get("name"),
            email=verified[0] if verified else user.get("email"),
            email_verified=bool(verified),
        )


def _is_confirmed_primary(email: Fields) -> bool:
    uses = email.get("scope")
    return email.get("state") == "confirmed" and isinstance(uses, list) and "primary" in uses
