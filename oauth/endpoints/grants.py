"""The grants of the token endpoint.

Each checks everything first, so that a refused request spends nothing. Then it claims its code or
refresh token in the transaction that stores the new tokens, so that a fault spends nothing either.
Authlib's own methods issue before they claim, and would let two simultaneous requests both succeed.
"""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from authlib.oauth2 import rfc6749
from redis import RedisError

from core import crypto
from core.serving import metrics
from models import Client, TokenKind
from oauth.authorization import device
from oauth.authorization.codes import Code, codes
from oauth.clients import client_auth
from oauth.errors import InvalidGrant, InvalidScope, UnauthorizedClient, hints
from oauth.errors.hints import Hint
from oauth.requests import ClientRequest, dpop, pkce, resources, scope_rules
from oauth.tokens import issuing
from services import tokens
from services.apps import redirect_uris
from services.apps.app_details import DEVICE_GRANT
from services.tokens import grants

Reply = tuple[int, dict[str, Any], list[tuple[str, str]]]


def require_grant_type(client: Client, name: str) -> None:
    if not client.check_grant_type(name):
        hint = hints.NOT_CONFIDENTIAL if name in client.grant_types else hints.GRANT_TYPE_OFF
        raise UnauthorizedClient(
            f"This client may not use the grant type {name}", hint=hint.of(name=name)
        )


class Grant(rfc6749.BaseGrant):
    request: ClientRequest
    # Validation sets these: whom the access token is for, and its DPoP key.
    audience: list[str]
    jkt: str | None

    def authorized_client(self) -> Client:
        client: Client = self.authenticate_token_endpoint_client()
        require_grant_type(client, self.GRANT_TYPE)
        return client

    def require_secret(self) -> None:
        """Every code, and all that comes of it, is protected by PKCE or by the secret."""
        if not self.request.is_authenticated:
            raise client_auth.failed(hints.SECRET_NEEDED_WITHOUT_PKCE)

    @property
    def refresh_jkt(self) -> str | None:
        # RFC 9449 §5: a confidential client's credentials bind its refresh tokens already.
        return None if self.request.client.confidential else self.jkt

    def reply(self, body: dict[str, Any]) -> Reply:
        metrics.count("tokens_issued", self.GRANT_TYPE)
        return 200, body, self.TOKEN_RESPONSE_HEADER


class ApprovalGrant(Grant):
    """Exchanges a code that stands for a user's approval, once."""

    REFUSAL: str
    value: str
    needs_secret = False

    def refusal(self, hint: Hint) -> InvalidGrant:
        return InvalidGrant(self.REFUSAL, hint=hint)

    def accept(self, code: Code) -> None:
        grant = grants.find_by_id(code.grant_id)
        if grant and grant.client_pk != self.request.client.id:
            raise self.refusal(hints.ANOTHER_CLIENTS)
        if grant is None or not grant.is_live:
            raise self.refusal(hints.for_revoked(grant))
        self.check_holder(code)
        self.scopes = grants.scopes_in_force(self.request.client, grant.user, code.scopes)
        if not self.scopes:
            raise self.refusal(hints.ACCESS_WITHDRAWN)
        self.jkt = dpop.key_for_tokens(self.request, code.dpop_jkt)
        self.audience = resources.narrowed(code.resources, self.request.payload)
        self.code, self.grant = code, grant

    def check_holder(self, code: Code) -> None:
        """Whatever else the caller must show."""

    @abstractmethod
    def forget(self) -> None:
        """Drop the spent code from Redis."""

    def create_token_response(self) -> Reply:
        client, code = self.request.client, self.code
        owner = issuing.Owner(self.grant.user, code.approval)
        body, access = issuing.mint(
            client,
            owner,
            self.scopes,
            self.audience,
            jkt=self.jkt,
            with_id_token=True,
            nonce=code.nonce,
        )
        issued = [access]
        if client.check_grant_type("refresh_token"):
            value = body["refresh_token"] = crypto.new_token("pfr")
            issued.append(
                tokens.new_refresh_token(
                    value, client, self.scopes, code.resources, self.refresh_jkt
                )
            )
        is_first = tokens.start_family(
            client,
            self.grant.id,
            code.approval,
            issued,
            code=self.value,
            code_challenge=code.code_challenge,
            needs_secret=self.needs_secret,
        )
        if not is_first:
            raise self.refusal(hints.CODE_RACED)
        # The code is spent whether or not Redis hears of it, and the client must get its tokens.
        with suppress(RedisError):
            self.forget()
        return self.reply(body)


class AuthorizationCodeGrant(ApprovalGrant, rfc6749.AuthorizationCodeGrant):
    REFUSAL = "Authorization code expired or already used"

    def validate_token_request(self) -> None:
        client = self.authorized_client()
        self.value = self.request.payload.require("code")
        code = codes.find(self.value)
        if code is None:
            self._revoke_if_replayed(client)
            raise self.refusal(hints.CODE_UNKNOWN)
        self.accept(code)

    def check_holder(self, code: Code) -> None:
        parameters, self.needs_secret = self.request.payload, code.code_challenge is None
        if self.needs_secret:
            self.require_secret()
        if not self._names_redirect_uri_of(code):
            raise InvalidGrant(
                "redirect_uri is not the one in the authorization request",
                hint=hints.REDIRECT_URI_CHANGED.of(uri=code.redirect_uri),
            )
        pkce.check_verifier(code.code_challenge, parameters.get("code_verifier"))

    def forget(self) -> None:
        codes.claim(self.value)

    def _names_redirect_uri_of(self, code: Code) -> bool:
        client, sent = self.request.client, self.request.payload.get("redirect_uri")
        if redirect_uris.are_same(sent or "", code.redirect_uri):
            return True
        # pybbs took any of the app's URIs here, or none, and its apps count on that.
        is_lenient = self.request.rules.is_lenient_to(client)
        return is_lenient and redirect_uris.meant_by(client.redirect_uris, sent) is not None

    def _revoke_if_replayed(self, client: Client) -> None:
        """RFC 6749 §4.1.2. But a stranger who only saw the code must not sign its user out."""
        family = tokens.find_family_of_code(self.value)
        if family is None or family.grant.client_pk != client.id:
            return
        verifier = self.request.payload.get("code_verifier")
        if self.request.is_authenticated or pkce.matches(family.code_challenge, verifier):
            tokens.revoke_replayed(family)
            raise self.refusal(hints.CODE_REPLAYED)


class DeviceCodeGrant(ApprovalGrant, rfc6749.TokenEndpointMixin):
    GRANT_TYPE = DEVICE_GRANT
    REFUSAL = "The code is invalid, expired or already used"

    def validate_token_request(self) -> None:
        client = self.authorized_client()
        self.value = self.request.payload.require("device_code")
        code = device.poll(self.value, client)
        if code is None:
            raise self.refusal(hints.DEVICE_CODE_UNKNOWN)
        self.accept(code)

    def forget(self) -> None:
        device.forget(self.value)


class RefreshTokenGrant(Grant, rfc6749.RefreshTokenGrant):
    def validate_token_request(self) -> None:
        client, parameters = self.authorized_client(), self.request.payload
        self.value = parameters.require("refresh_token")
        token = tokens.find(self.value)
        if token is None or token.kind is not TokenKind.REFRESH or token.family is None:
            raise _bad_refresh_token(hints.NOT_A_REFRESH_TOKEN)
        if token.client_pk != client.id:
            raise _bad_refresh_token(hints.ANOTHER_CLIENTS)
        if token.is_revoked:
            raise _bad_refresh_token(hints.for_revoked(token.family.grant))
        if token.is_expired:
            raise _bad_refresh_token(hints.REFRESH_TOKEN_EXPIRED)
        if token.family.needs_secret:
            self.require_secret()
        self.jkt = dpop.key_for_tokens(self.request, token.jkt)
        with _refusing_reuse():
            tokens.refuse_reuse(token, token.family)
        # pybbs read no `scope` here, and its replies had one that cannot be sent back.
        named = [] if self.request.rules.is_lenient_to(client) else parameters.words("scope")
        # A client repeats the scopes that it was told of, so one that is lost is no error.
        asked = scope_rules.narrowed(client, token.scopes, named)
        self.scopes = grants.scopes_in_force(client, token.user, asked)
        if not self.scopes:
            raise _bad_refresh_token(hints.ACCESS_WITHDRAWN)
        self.audience = resources.narrowed(token.resources, parameters)
        self.token, self.family = token, token.family

    def create_token_response(self) -> Reply:
        client, family = self.request.client, self.family
        approval = tokens.Approval(family.auth_time, family.amr, family.sid)
        owner = issuing.Owner(family.grant.user, approval)
        body, access = issuing.mint(
            client, owner, self.scopes, self.audience, jkt=self.jkt, with_id_token=True
        )
        # First, since a fault after the token is spent would lose its successor.
        tokens.note_use(family)
        with _refusing_reuse():
            successor = tokens.rotate(self.value, self.token, family, access, self.refresh_jkt)
        return self.reply(body | {"refresh_token": successor})


class ClientCredentialsGrant(Grant, rfc6749.ClientCredentialsGrant):
    def validate_token_request(self) -> None:
        client, parameters = self.authorized_client(), self.request.payload
        asked = scope_rules.for_client(client, parameters.words("scope"))
        self.scopes = scope_rules.without_admin_only(asked)
        if not self.scopes:
            raise InvalidScope(
                "Only an admin can grant these scopes, and this grant has no user",
                hint=hints.SCOPE_ADMIN_ONLY,
            )
        self.audience = resources.for_client_itself(client, parameters)
        self.jkt = dpop.key_for_tokens(self.request)

    def create_token_response(self) -> Reply:
        client = self.request.client
        return self.reply(issuing.issue_to_client(client, self.scopes, self.audience, self.jkt))


@contextmanager
def _refusing_reuse() -> Iterator[None]:
    try:
        yield
    except tokens.RefreshTokenReused:
        raise _bad_refresh_token(hints.REFRESH_TOKEN_REUSED) from None


def _bad_refresh_token(hint: Hint) -> InvalidGrant:
    return InvalidGrant("The refresh token is invalid, expired or already used", hint=hint)
