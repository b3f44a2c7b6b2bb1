"""Any OpenID Connect issuer, Google and Microsoft among them."""

from base64 import b64encode
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar
from urllib.parse import quote, urlsplit

from core import clock
from core.i18n import N_, _
from core.settings.upstreams import ANY_TENANT, Upstream
from services.check_result import CheckResult, ok, warn
from services.upstreams.kind import Person, Setting, Visit
from services.upstreams.kinds import calls, code_flow, id_tokens, issuers, people
from services.upstreams.kinds.code_flow import CodeFlow, Fields
from services.upstreams.kinds.faults import Fault, Garbled

# For times that are rounded to seconds, and an issuer's nodes that disagree.
SLACK_SECONDS = 5


class NotAskedAgain(Fault):
    for_members = N_(
        "%(provider)s did not ask you to sign in again. Sign out there, and try again."
    )


class OpenIdConnect(CodeFlow):
    label = "OpenID Connect"
    how_to_register = N_(
        "Register a web app at the provider, with the callback as its redirect URI. It needs the"
        " authorization code flow and a client secret."
    )
    settings = (
        Setting(
            "issuer",
            N_("Issuer"),
            N_("Exactly as the provider spells it, such as https://accounts.google.com."),
            is_required=True,
        ),
        Setting("client_id", N_("Client ID"), is_required=True),
        Setting("client_secret", N_("Client secret"), is_required=True),
        Setting(
            "scopes",
            N_("Scopes"),
            N_("What to ask for besides openid. By default, profile and email."),
            is_advanced=True,
        ),
        Setting(
            "tenants",
            N_("Tenants"),
            N_("Only for Microsoft: the IDs of the tenants whose people may sign in."),
            is_advanced=True,
        ),
        *calls.PROXY_SETTINGS,
    )
    blames: ClassVar = {
        "invalid_client": "client_secret",
        "unauthorized_client": "client_id",
        "invalid_scope": "scopes",
        "redirect_uri_mismatch": "callback",
    }

    def title(self, upstream: Upstream) -> str:
        if upstream.name:
            return upstream.name
        if issuers.is_microsoft(upstream.issuer):
            return "Microsoft"
        return "Google" if upstream.issuer == issuers.GOOGLE else urlsplit(upstream.issuer).netloc

    def realms(self, upstream: Upstream) -> list[str]:
        """Each tenant is an issuer of its own."""
        before, *after = ANY_TENANT.split(upstream.issuer, maxsplit=1)
        return [f"{before}/{each.lower()}/{rest}" for rest in after for each in upstream.tenants]

    def authorize_url(self, upstream: Upstream, visit: Visit) -> str:
        issuer = issuers.of(upstream)
        scope = " ".join(dict.fromkeys(["openid", *(upstream.scopes or ["profile", "email"])]))
        more = {"nonce": visit.nonce, **code_flow.challenge(visit)}
        if visit.is_again:
            # `max_age` obliges the issuer to say when it last asked. Google cannot be made to ask.
            again = {"prompt": "login", "max_age": "0"}
            more |= {"prompt": "select_account"} if issuer.is_google else again
        return code_flow.request_url(issuer.authorization_endpoint, upstream, visit, scope, **more)

    def check_sender(self, upstream: Upstream, sender: str | None) -> None:
        issuer = issuers.of(upstream)
        if sender is None and issuer.names_itself:
            raise Garbled("a callback with no iss")
        if sender is not None and not issuer.is_called(sender):
            raise Garbled("a callback from another issuer")

    def redeem(self, upstream: Upstream, visit: Visit, code: str) -> Fields:
        issuer, credentials = issuers.of(upstream), code_flow.credentials(upstream)
        form = code_flow.grant(visit, code) | {"code_verifier": visit.code_verifier}
        if issuer.takes_basic:
            # RFC 6749 §2.3.1. Authlib's client leaves the escaping out.
            pair = ":".join(quote(each, safe="") for each in credentials.values())
            headers = {"Authorization": f"Basic {b64encode(pair.encode()).decode()}"}
            reply = calls.send(upstream, issuer.token_endpoint, form, headers)
        else:
            reply = calls.send(upstream, issuer.token_endpoint, form | credentials)
        return self.read(reply, "the token")

    def identify(self, upstream: Upstream, visit: Visit, tokens: Fields) -> Person:
        issuer = issuers.of(upstream)
        claims = id_tokens.verified(upstream, issuer, tokens.get("id_token"), visit.nonce)
        is_fresh = issuer.is_google or _was_asked(claims, visit)
        if visit.is_again and not is_fresh:
            detail = _("The provider ignored prompt=login, and used a session that it had.")
            raise NotAskedAgain("an old auth_time after prompt=login", detail)
        keys = [people.key(claims["iss"], claims["sub"])]
        is_microsoft = issuers.is_microsoft(issuer.name)
        if is_microsoft and claims.get("oid"):
            # Its `sub` differs for each app, and would not survive a new registration.
            keys.append(people.key(f"{claims['iss']} oid", claims["oid"]))
        userinfo = self._userinfo(upstream, issuer.userinfo_endpoint, tokens, claims["sub"])
        profile = claims | userinfo
        return people.person(
            keys,
            username=profile.get("preferred_username"),
            name=profile.get("name") or profile.get("nickname"),
            email=(email := userinfo.get("email") or claims.get("email")),
            # A tenant's admin can give anyone any address.
            email_verified=not is_microsoft and _is_verified(email, userinfo, claims),
            is_secondhand=not is_fresh,
        )

    def check(self, upstream: Upstream, callback: str) -> Iterator[CheckResult]:
        yield from calls.check_is_encrypted(upstream.issuer, "issuer")
        try:
            issuer = issuers.discover(upstream)
            issuers.fetch_keys(upstream, issuer)
        except Fault as fault:
            yield fault.as_result("issuer")
            return
        yield ok(_("The issuer is spelt as the provider spells it, and its keys can be used."))
        if issuers.TENANT in issuer.name and not upstream.tenants:
            fix = _("To keep it to your organization, list its tenant's ID.")
            yield replace(warn(_("Accounts of every tenant can sign in."), fix), field="tenants")
        yield self.try_made_up_code(upstream, callback)

    def _userinfo(self, upstream: Upstream, url: str, tokens: Fields, subject: str) -> Fields:
        if not url:
            return {}
        found = self.read(calls.send(upstream, url, headers=code_flow.bearer(tokens)), "userinfo")
        if found.get("sub") != subject:
            raise Garbled("the userinfo of someone else")
        return found


def _was_asked(claims: Fields, visit: Visit) -> bool:
    """Whether they signed in there during this trip. A silent issuer did as it was told."""
    if (signed_in_at := claims.get("auth_time")) is None:
        return visit.is_again
    # Each span is measured on one clock, so the two clocks need not agree.
    trip = (clock.now() - visit.began_at).total_seconds() + SLACK_SECONDS
    return isinstance(signed_in_at, int | float) and signed_in_at >= claims["iat"] - trip


def _is_verified(email: object, *sources: Fields) -> bool:
    """By the first source that says so of this very address. Some write the answer as text."""
    answers = (each.get("email_verified") for each in sources if each.get("email") == email)
    answer = next((each for each in answers if each is not None), None)
    return answer is True or answer == "true"
