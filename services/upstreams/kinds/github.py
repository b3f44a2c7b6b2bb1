"""GitHub, and GitHub Enterprise Server."""

from typing import ClassVar

from core.i18n import N_
from core.settings.upstreams import Upstream
from services.upstreams.kind import Person, Setting, Visit
from services.upstreams.kinds import calls, code_flow, people
from services.upstreams.kinds.code_flow import CodeFlow, Fields
from services.upstreams.kinds.faults import Garbled

SITE, API = "https://github.com", "https://api.github.com"


class GitHub(CodeFlow):
    label = "GitHub"
    register_url = f"{SITE}/settings/applications/new"
    how_to_register = N_(
        "Register an OAuth app, with the callback as its Authorization callback URL. Then generate"
        " a client secret."
    )
    settings = (
        Setting("client_id", "Client ID", is_required=True),
        Setting("client_secret", "Client secret", is_required=True),
        Setting("url", N_("Address"), N_("Only for GitHub Enterprise Server."), is_advanced=True),
        Setting(
            "api_url",
            N_("Address of the API"),
            N_("Only for GitHub Enterprise Server: its address, followed by /api/v3."),
            is_advanced=True,
        ),
        *calls.PROXY_SETTINGS,
    )
    spent_codes: ClassVar = {"bad_verification_code"}
    blames: ClassVar = {
        "404": "client_id",
        "incorrect_client_credentials": "client_secret",
        "redirect_uri_mismatch": "callback",
    }

    def origin(self, upstream: Upstream) -> str:
        return f"{upstream.kind} {_realm(upstream)}"

    def authorize_url(self, upstream: Upstream, visit: Visit) -> str:
        url = f"{upstream.url or SITE}/login/oauth/authorize"
        more = code_flow.challenge(visit) | ({"prompt": "select_account"} if visit.is_again else {})
        return code_flow.request_url(url, upstream, visit, "user:email", **more)

    def check_sender(self, upstream: Upstream, sender: str | None) -> None:
        # It has been switched on and off.
        if sender not in (None, f"{SITE}/login/oauth", f"{upstream.url or SITE}/login/oauth"):
            raise Garbled("a callback from another issuer")

    def redeem(self, upstream: Upstream, visit: Visit, code: str) -> Fields:
        form = {
            **code_flow.grant(visit, code),
            **code_flow.credentials(upstream),
            "code_verifier": visit.code_verifier,
        }
        reply = calls.send(upstream, f"{upstream.url or SITE}/login/oauth/access_token", form)
        if reply.status == 404:
            raise self.refusal(404)
        return self.read(reply, "the token")

    def identify(self, upstream: Upstream, visit: Visit, tokens: Fields) -> Person:
        api, headers = upstream.api_url or upstream.url or API, code_flow.bearer(tokens)
        user = self.read(calls.send(upstream, f"{api}/user", headers=headers), "the user")
        emails = calls.send(upstream, f"{api}/user/emails", headers=headers)
        verified = [
            each.get("email")
            for each in code_flow.listed(emails, "emails")
            if each.get("primary") is True and each.get("verified") is True
        ]
        return people.person(
            [people.key(_realm(upstream), user.get("id"))],
            username=user.get("login"),
            name=user.get("name"),
            email=verified[0] if verified else user.get("email"),
            email_verified=bool(verified),
        )


def _realm(upstream: Upstream) -> str:
    """It is the API that says who someone is."""
    return upstream.api_url or upstream.url or SITE
