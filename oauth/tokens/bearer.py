"""Checking an access token that is presented to a protected route (RFC 6750, RFC 9449 §7)."""

from typing import Any, NoReturn

from models import Token, TokenKind, User
from oauth.errors import (
    BearerError,
    InsufficientScope,
    InvalidDpopProof,
    InvalidProof,
    InvalidToken,
    MissingToken,
    TwoTokens,
    UserRequired,
    hints,
    refusals,
)
from oauth.errors.hints import Hint
from oauth.requests import Call, dpop, resources
from oauth.tokens import claims
from oauth.tokens.effective_access import Access
from services import tokens
from services.limits import rations

INVALID = "Token expired or revoked"


def read(authorization: str | None, from_form: str | None = None, scheme: str = "bearer") -> str:
    named, _, value = (authorization or "").strip().partition(" ")
    from_header = value.strip() if named.lower() == scheme else None
    if from_header and from_form and from_header != from_form:
        raise TwoTokens
    if token := from_header or from_form:
        return token
    raise MissingToken


def authenticate(
    call: Call, *, from_form: str | None = None, resource: str | None = None
) -> Access:
    """The token must be meant for `resource`, which by default is this server."""
    is_dpop = (call.authorization or "").lstrip()[:5].lower() == "dpop "
    value = read(call.authorization, from_form, "dpop" if is_dpop else "bearer")
    token = tokens.find(value)
    if token is None:
        unknown = InvalidToken(INVALID)
        unknown.scheme = "DPoP" if is_dpop else "Bearer"
        raise unknown
    if token.kind is not TokenKind.ACCESS:
        _refuse(token, InvalidToken(INVALID, hint=hints.NOT_AN_ACCESS_TOKEN))
    access = Access.of(token)
    if access is None:
        _refuse(token, InvalidToken(INVALID, hint=_why_dead(token)))
    if is_dpop or token.jkt:
        _check_binding(token, value, call, is_dpop)
    if not (resource in access.resources if resource else resources.is_for_us(access.resources)):
        _refuse(
            token,
            InvalidToken("The access token is meant for another API", hint=hints.WRONG_AUDIENCE),
        )
    tokens.note_use(token.family)
    return access


def require_user(access: Access) -> User:
    return access.user or _refuse(access, UserRequired())


def require_scope(access: Access, *any_of: str) -> None:
    """The challenge names the first of the scopes that would do."""
    if not claims.allows(access.scopes, *any_of):
        _refuse(access, InsufficientScope([any_of[0]]))


def userinfo(access: Access) -> dict[str, Any]:
    user = require_user(access)
    return {**claims.about(user, access.scopes), "id": user.sub, "scope": " ".join(access.scopes)}


def _why_dead(token: Token) -> Hint:
    if token.is_revoked:
        return hints.for_revoked(token.family.grant if token.family else None)
    return hints.ACCESS_TOKEN_EXPIRED if token.is_expired else hints.ACCESS_WITHDRAWN


def _check_binding(token: Token, value: str, call: Call, is_dpop: bool) -> None:
    if not (is_dpop and token.jkt):
        problem = "The access token was sent under the wrong scheme"
        _refuse(token, InvalidToken(problem, hint=hints.DPOP_SCHEME))
    rations.charge_to_holder(token)
    try:
        jkt = dpop.proven_key(call, value)
    except InvalidDpopProof as error:
        _refuse(token, InvalidProof(error.description, hint=error.hint))
    if jkt is None:
        _refuse(token, InvalidProof("The DPoP proof is missing", hint=hints.DPOP_SCHEME))
    if jkt != token.jkt:
        problem = "The access token is bound to another key"
        _refuse(token, InvalidToken(problem, hint=hints.DPOP_WRONG_KEY))


def _refuse(token: Token | Access, error: BearerError) -> NoReturn:
    error.scheme = "DPoP" if token.jkt else "Bearer"
    refusals.report("resource", token.client.client_id, error)
    raise error
