"""Protocol errors. Each has a text for the caller and a hint for the app's owner."""

import re

from authlib.oauth2 import OAuth2Error, rfc6749, rfc6750, rfc8628
from authlib.oidc.core import errors as oidc

from oauth.errors import hints
from oauth.errors.hints import FOLLOW_THE_ERROR, Hint
from services.apps import client_keys

# RFC 6749 §5.2 allows printable ASCII, less the quote and the backslash.
_NOT_ALLOWED = re.compile(r"[^\x20\x21\x23-\x5b\x5d-\x7e]")


class ProtocolError(OAuth2Error):
    """A subclass that has only one cause gives its `description` and `hint` itself."""

    error: str
    description: str
    status_code: int
    # For the integration log. It is never sent to the caller.
    hint: Hint = FOLLOW_THE_ERROR

    def __init__(
        self, description: str = "", *, hint: Hint | None = None, status: int | None = None
    ) -> None:
        text = _NOT_ALLOWED.sub("?", description or self.description)
        OAuth2Error.__init__(self, text, status_code=status)
        self.hint = hint or self.hint

    def fields(self) -> dict[str, str]:
        return {"error": self.error, "error_description": self.description}


class InvalidRequest(ProtocolError, rfc6749.InvalidRequestError):
    pass


class InvalidClient(ProtocolError, rfc6749.InvalidClientError):
    status_code = 401

    def get_headers(self) -> list[tuple[str, str]]:
        # Authlib's challenge has no realm, which RFC 7617 §2 requires.
        return [*OAuth2Error.get_headers(self), ("WWW-Authenticate", 'Basic realm="paifang"')]


class UnknownClient(InvalidRequest):
    """At the authorization endpoint, where it is a person who has to be told."""

    description = "Unknown client_id: no such app, or it was disabled or deleted"
    hint = hints.APP_DISABLED


class DocumentRefused(ProtocolError):
    """A client's metadata document cannot be used."""

    error = InvalidClient.error


class Unreachable(ProtocolError):
    """The client's own host does not give us its document or keys, which is no verdict on it."""

    error = "temporarily_unavailable"
    status_code = 503

    def get_headers(self) -> list[tuple[str, str]]:
        return [*super().get_headers(), ("Retry-After", "30")]


class InvalidGrant(ProtocolError, rfc6749.InvalidGrantError):
    pass


class InvalidScope(ProtocolError, rfc6749.InvalidScopeError):
    pass


class InvalidTarget(ProtocolError):
    error = "invalid_target"


class UnauthorizedClient(ProtocolError, rfc6749.UnauthorizedClientError):
    pass


class UnsupportedGrantType(ProtocolError):
    error = "unsupported_grant_type"


class UnsupportedResponseType(ProtocolError):
    error = "unsupported_response_type"


class InvalidClientMetadata(ProtocolError):
    error = "invalid_client_metadata"


class InvalidRedirectUri(InvalidClientMetadata):
    error = "invalid_redirect_uri"


class AccessDenied(ProtocolError, rfc6749.AccessDeniedError):
    pass


class InteractionRequired(ProtocolError, oidc.InteractionRequiredError):
    pass


class LoginRequired(ProtocolError, oidc.LoginRequiredError):
    pass


class ConsentRequired(ProtocolError, oidc.ConsentRequiredError):
    pass


class RequestNotSupported(ProtocolError, oidc.RequestNotSupportedError):
    pass


class RequestUriNotSupported(ProtocolError, oidc.RequestURINotSupportedError):
    pass


class InvalidRequestUri(ProtocolError, oidc.InvalidRequestURIError):
    pass


class InvalidDpopProof(ProtocolError):
    error = "invalid_dpop_proof"


class AuthorizationPending(ProtocolError, rfc8628.AuthorizationPendingError):
    pass


class SlowDown(ProtocolError, rfc8628.SlowDownError):
    pass


class ExpiredToken(ProtocolError, rfc8628.ExpiredTokenError):
    pass


class LogoutUndelivered(ProtocolError):
    """Only for the integration log: nobody is answered with it."""

    error = "logout_undelivered"


class BearerError(ProtocolError):
    """A refusal at a protected resource, with the challenge of RFC 6750 §3."""

    scheme = "Bearer"

    def challenge(self, **extra: str) -> str:
        attributes = {**extra, **self._attributes()} or {"realm": "paifang"}
        if self.scheme == "DPoP":
            attributes["algs"] = " ".join(client_keys.ALGORITHMS)
        return f"{self.scheme} " + ", ".join(
            f'{name}="{value}"' for name, value in attributes.items()
        )

    def get_headers(self) -> list[tuple[str, str]]:
        return [*OAuth2Error.get_headers(self), ("WWW-Authenticate", self.challenge())]

    def _attributes(self) -> dict[str, str]:
        return self.fields()


class TwoTokens(BearerError, rfc6749.InvalidRequestError):
    description = "Send the token in the header or in the body, not in both"


class InvalidToken(BearerError, rfc6750.InvalidTokenError):
    pass


class InvalidProof(InvalidToken):
    error = InvalidDpopProof.error


class MissingToken(InvalidToken):
    description = "Send a token in the Authorization header, as: Bearer <token>"

    def _attributes(self) -> dict[str, str]:
        # RFC 6750 §3.1: no error code in the challenge when there was no attempt.
        return {}


class UserRequired(InvalidToken):
    description = "This token was issued to an app, and has no user"
    hint = hints.TOKEN_HAS_NO_USER


class InsufficientScope(BearerError, rfc6750.InsufficientScopeError):
    def __init__(self, needed: list[str]) -> None:
        super().__init__(f"This needs the scope: {' '.join(needed)}", hint=hints.SCOPE_NOT_GRANTED)
        self.needed = needed

    def _attributes(self) -> dict[str, str]:
        return {**self.fields(), "scope": " ".join(self.needed)}
