"""OAuth's authorization code flow, on which every kind but CAS is declared."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge

from core import clock
from core.i18n import _
from core.outbound.http_client import Reply
from core.settings.upstreams import Upstream
from services.check_result import CheckResult, ok, warn
from services.upstreams.kind import Kind, Person, Visit
from services.upstreams.kinds import calls
from services.upstreams.kinds.faults import (
    Fault,
    Garbled,
    Misconfigured,
    Refused,
    Spent,
    declined,
    explained,
)

Fields = dict[str, Any]

MAX_CODE_LENGTH = 8192
MADE_UP = "paifang0test0of0the0settings0with0a0made0up0code"


class CodeFlow(Kind):
    # The provider's error codes for a code that it does not know.
    spent_codes: ClassVar[set[str]] = {"invalid_grant"}
    # Its error codes that blame a setting, or else the "callback" that is registered there.
    blames: ClassVar[dict[str, str]] = {"invalid_client": "client_secret"}

    @abstractmethod
    def authorize_url(self, upstream: Upstream, visit: Visit) -> str: ...

    @abstractmethod
    def redeem(self, upstream: Upstream, visit: Visit, code: str) -> Fields:
        """The token reply."""

    @abstractmethod
    def identify(self, upstream: Upstream, visit: Visit, tokens: Fields) -> Person: ...

    def check_sender(self, upstream: Upstream, sender: str | None) -> None:
        """The callback's `iss` (RFC 9207), for a provider that has one."""

    def sign_in_url(self, upstream: Upstream, visit: Visit) -> str:
        with explained(self, upstream):
            return self.authorize_url(upstream, visit)

    def person_in(self, upstream: Upstream, visit: Visit, reply: Mapping[str, str]) -> Person:
        code, error = reply.get("code", ""), reply.get("error")
        # WeChat and QQ send no error, and no code but for WeChat's `authdeny`.
        if error == "access_denied" or (not error and code in ("", "authdeny")):
            raise declined(self, upstream)
        with explained(self, upstream):
            if error:
                raise self.refusal(error)
            if len(code) > MAX_CODE_LENGTH:
                raise Garbled("a code that is too long")
            self.check_sender(upstream, reply.get("iss"))
            return self.identify(upstream, visit, self.redeem(upstream, visit, code))

    def check(self, upstream: Upstream, callback: str) -> Iterator[CheckResult]:
        yield from calls.check_is_encrypted(upstream.url, "url")
        yield self.try_made_up_code(upstream, callback)

    def try_made_up_code(
        self, upstream: Upstream, callback: str, user_agent: str = ""
    ) -> CheckResult:
        visit = Visit(
            state=MADE_UP,
            callback=callback,
            nonce=MADE_UP,
            code_verifier=MADE_UP,
            user_agent=user_agent,
            began_at=clock.now(),
        )
        try:
            self.redeem(upstream, visit, MADE_UP)
        except Spent:
            # Some look at the code first, so this proves less than a sign-in does.
            return ok(_("The provider answers, and has no objection to the ID or the secret."))
        except Refused as refusal:
            return warn(
                _(
                    "The provider answers, but its error code %(code)s does not show whether the"
                    " secret is right.",
                    code=refusal.code,
                ),
                _("Sign in with it once to be sure."),
            )
        except Misconfigured as fault:
            return fault.as_result()
        except Fault as fault:
            return fault.as_result("url" if upstream.url else "")
        return Garbled("no error for a made-up code").as_result()

    def read(self, reply: Reply, what: str) -> Fields:
        """The fields of a reply that is no error. Many an error comes as HTTP 200."""
        fields = calls.json_in(reply.body)
        if isinstance(fields, dict) and (code := fields.get("error") or fields.get("errcode")):
            raise self.refusal(code)
        return calls.object_in(reply, what)

    def refusal(self, code: object) -> Fault:
        refused = Refused(code)
        if refused.code in self.spent_codes:
            return Spent(code)
        blamed = self.blames.get(refused.code)
        if blamed is None:
            return refused
        advice = {
            "client_id": _("It does not know this ID."),
            "client_secret": _("The secret is wrong, or is not this ID's."),
            "callback": _("The callback that is registered there is not this site's."),
            "scopes": _("It does not allow this app the scopes that are asked for."),
            "unionid": _("The app has not been granted UnionID. Apply for it, or turn it off."),
        }[blamed]
        field = "" if blamed == "callback" else blamed
        return Misconfigured(str(refused), f"{refused.detail} {advice}", field)


def secret_of(upstream: Upstream, name: str = "client_secret") -> str:
    if secret := upstream.secret(name):
        return secret
    variable = getattr(upstream, f"{name}_env") or name
    detail = _("%(variable)s, which should hold the secret, is empty.", variable=variable)
    raise Misconfigured(f"{variable} is empty", detail, name)


def request_url(endpoint: str, upstream: Upstream, visit: Visit, scope: str, **more: str) -> str:
    url: str = prepare_grant_uri(
        endpoint, upstream.client_id, "code", visit.callback, scope, visit.state, **more
    )
    return url


def grant(visit: Visit, code: str) -> dict[str, str]:
    return {"grant_type": "authorization_code", "code": code, "redirect_uri": visit.callback}


def credentials(upstream: Upstream) -> dict[str, str]:
    return {"client_id": upstream.client_id, "client_secret": secret_of(upstream)}


def challenge(visit: Visit) -> dict[str, str]:
    """PKCE."""
    return {
        "code_challenge": create_s256_code_challenge(visit.code_verifier),
        "code_challenge_method": "S256",
    }


def access_token(tokens: Fields) -> str:
    token = tokens.get("access_token")
    if not (isinstance(token, str) and re.fullmatch("[ -~]+", token)):
        raise Garbled("no access token")
    return token


def bearer(tokens: Fields) -> dict[str, str]:
    return {"Authorization": f"Bearer {access_token(tokens)}"}


def listed(reply: Reply, what: str) -> list[Fields]:
    """A list that the app may have no right to read, which then counts as empty."""
    if reply.status in (401, 403, 404):
        return []
    items = calls.json_in(reply.body)
    if reply.status != 200 or not isinstance(items, list):
        raise Garbled(f"no list of {what}")
    return [item for item in items if isinstance(item, dict)]
