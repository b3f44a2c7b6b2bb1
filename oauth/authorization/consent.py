"""What a checked request still needs from its user, and what it gets once they have decided."""

from datetime import timedelta
from enum import Enum, auto

from core import clock
from core.i18n import N_
from core.serving import metrics
from core.storage.database import any_row
from models import Client, SignIn, User
from models.minimums import Shortfall
from oauth.authorization import device
from oauth.authorization.checks import Rejected
from oauth.authorization.codes import Code, codes
from oauth.authorization.reply import Reply
from oauth.authorization.request import AuthorizationRequest
from oauth.errors import (
    AccessDenied,
    ConsentRequired,
    InteractionRequired,
    InvalidRequest,
    InvalidScope,
    LoginRequired,
    ProtocolError,
    hints,
    refusals,
)
from oauth.requests import scope_rules
from oauth.tokens import issuing
from services import apps, tokens
from services.apps import minimums, redirect_uris
from services.permissions import has_admin_power
from services.tokens import grants

# We do not see when a request began at a front end. A sign-in this recent counts as made for it.
FRONT_END_TIME = timedelta(minutes=5)


class Need(Enum):
    SIGN_IN = auto()
    CONSENT = auto()
    NOTHING = auto()


class AccountRefused(AccessDenied):
    """The account that is signed in cannot approve this request, but another one might."""

    status_code = 403


class MerchantRefused(AccountRefused):
    description = N_("Only user accounts can authorize applications")
    hint = hints.MERCHANT_ACCOUNT


class AdminRequired(AccountRefused):
    error = InvalidScope.error
    description = N_("Only an admin can grant the requested scopes")
    hint = hints.SCOPE_ADMIN_ONLY


class NotTheHintedAccount(AccountRefused):
    error = LoginRequired.error
    description = N_("This request was made for another account")
    hint = hints.ANOTHER_ACCOUNT


class NotInGroup(AccountRefused):
    description = N_("This app is only for members of certain groups")
    hint = hints.NOT_IN_GROUP


class BelowMinimum(AccountRefused):
    description = "This account does not meet the app's minimum level, posts or age at the forum"

    def __init__(self, shortfalls: list[Shortfall]) -> None:
        super().__init__(hint=hints.for_shortfalls(shortfalls))
        # For the member's eyes only.
        self.shortfalls = shortfalls


def client_of(request: AuthorizationRequest) -> Client:
    client = apps.find_snapshot(request.client_id)
    if client is None or not _still_stands(request, client):
        # Not a redirect: the URI may be the very thing that was removed.
        raise InvalidRequest("The app was changed or disabled after this request began")
    return client


def _still_stands(request: AuthorizationRequest, client: Client) -> bool:
    is_bare_code = request.response_type == "code" and not (
        request.code_challenge or request.user_code
    )
    if is_bare_code and client.require_pkce:
        return False
    return client.is_active and client.epoch == request.client_epoch


def find_need(request: AuthorizationRequest, client: Client, sign_in: SignIn | None) -> Need:
    """Raises `AccountRefused` if this account, as it stands, cannot approve the request."""
    if sign_in is None or _needs_new_sign_in(request, sign_in):
        return Need.SIGN_IN
    with refusals.reporting("consent", request.client_id):
        scopes = grantable_scopes(request, sign_in.user)
        if not client.admits_groups_of(sign_in.user):
            raise NotInGroup
        if client.shortfalls_of(sign_in.user):
            sign_in_id, shortfalls = sign_in.id, minimums.fresh_shortfalls(client, sign_in.user)
            # Reading the forum again may have found a ban, or a new password.
            if not any_row(SignIn.id == sign_in_id):
                return Need.SIGN_IN
            if shortfalls:
                raise BelowMinimum(shortfalls)
    if _remembers_consent(request, client):
        grant = grants.find(sign_in.user, client)
        if grant and grants.includes(grant, scopes, request.resources):
            return Need.NOTHING
    return Need.CONSENT


def grantable_scopes(request: AuthorizationRequest, user: User) -> list[str]:
    if not (user.can_consent or request.is_trial):
        raise MerchantRefused
    if request.expected_sub not in (None, user.sub):
        raise NotTheHintedAccount
    # Mastodon apps ask everyone for the admin scopes, and expect to do without them.
    scopes = request.scopes
    if not has_admin_power(user):
        scopes = scope_rules.without_admin_only(scopes)
    if not scopes:
        raise AdminRequired
    return scopes


def answer_silently(request: AuthorizationRequest, client: Client, sign_in: SignIn | None) -> Reply:
    """`prompt=none`: succeed on remembered consent, or say what a page would have been for."""
    try:
        need = find_need(request, client, sign_in)
    except AccountRefused:
        need = Need.SIGN_IN
    if sign_in and need is Need.NOTHING:
        return approve(request, client, sign_in)
    return Reply.error(request, error_for(request, need))


def answer_from_front_end(
    request: AuthorizationRequest, sign_in: SignIn | None, decision: str | None
) -> Reply:
    """The decision that a person made on an operator's own consent page."""
    if decision not in (None, "allow", "deny"):
        raise InvalidRequest("decision must be allow or deny")
    if request.response_mode == "form_post":
        raise InvalidRequest("response_mode=form_post cannot be answered with a redirect")
    if decision == "deny":
        return deny(request, sign_in)
    request.began_at -= FRONT_END_TIME
    client = client_of(request)
    need = find_need(request, client, sign_in)
    if not sign_in or need is Need.SIGN_IN or (need is Need.CONSENT and request.is_silent):
        raise Rejected(request, error_for(request, need))
    return approve(request, client, sign_in)


def error_for(request: AuthorizationRequest, need: Need) -> ProtocolError:
    kind: type[ProtocolError] = LoginRequired if need is Need.SIGN_IN else ConsentRequired
    if "openid" not in request.scopes:
        kind = InteractionRequired
    return kind("The user must sign in" if need is Need.SIGN_IN else "The user must give consent")


def approve(request: AuthorizationRequest, client: Client, sign_in: SignIn) -> Reply:
    scopes = grantable_scopes(request, sign_in.user)
    if request.user_code:
        device.require_open(request)
    grant = grants.give(sign_in.user, client, scopes, request.resources)
    approval = tokens.Approval(sign_in.auth_time, sign_in.amr, sign_in.sid)
    if request.response_type == "token":
        # OIDC Core §11: there is no refresh token for it to stand for.
        scopes = [name for name in scopes if name != scope_rules.OFFLINE_ACCESS] or scopes
        owner = issuing.Owner(sign_in.user, approval)
        body, token = issuing.mint(client, owner, scopes, request.resources)
        tokens.start_family(client, grant.id, approval, [token])
        metrics.count("tokens_issued", "implicit")
        del body["created_at"]
        return Reply.of(request, body)
    code = Code(
        grant_id=grant.id,
        redirect_uri=request.redirect_uri,
        scopes=scopes,
        resources=request.resources,
        code_challenge=request.code_challenge,
        dpop_jkt=request.dpop_jkt,
        nonce=request.nonce,
        approval=approval,
    )
    if request.user_code:
        device.decide(request, code)
        return Reply.of(request, {})
    return Reply.of(request, {"code": codes.add(code)})


def deny(request: AuthorizationRequest, sign_in: SignIn | None) -> Reply:
    if request.user_code:
        device.decide(request, None)
    if sign_in and request.expected_sub not in (None, sign_in.user.sub):
        return Reply.error(request, NotTheHintedAccount())
    return Reply.error(request, AccessDenied("The user denied the request"))


def _remembers_consent(request: AuthorizationRequest, client: Client) -> bool:
    if client.confidential:
        return "consent" not in request.prompt
    # Anyone can use a public client's ID, but only its own site gets what is sent to its HTTPS
    # address (RFC 8252 §8.6). That lets a browser app renew its tokens with no page.
    is_renewal = request.is_silent and "openid" in request.scopes
    return is_renewal and redirect_uris.is_remote_https(request.redirect_uri)


def _needs_new_sign_in(request: AuthorizationRequest, sign_in: SignIn) -> bool:
    if sign_in.is_secondhand and ("login" in request.prompt or request.max_age is not None):
        return True
    # Any other sign-in after the request began satisfies every demand for one, so there is no loop.
    if sign_in.created_at >= request.began_at:
        return False
    age = (clock.now() - sign_in.created_at).total_seconds()
    return (
        "login" in request.prompt
        or "select_account" in request.prompt
        or (request.max_age is not None and age > request.max_age)
        or request.expected_sub not in (None, sign_in.user.sub)
    )
