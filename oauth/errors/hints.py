"""What the integration log tells an app's owner about each refusal: the cause, and the fix."""

from dataclasses import dataclass, field, replace
from typing import Self

from models import Grant
from models.minimums import Shortfall


@dataclass(frozen=True)
class Hint:
    # Untranslated, since the owner reads it later, in their own language. `Hint` is a keyword
    # of translations/sources.cfg, so a text needs no other mark.
    text: str
    values: dict[str, str] = field(default_factory=dict)

    def of(self, **values: str) -> Self:
        return replace(self, values=values)


# For an error whose description already names the cause.
FOLLOW_THE_ERROR = Hint("The request is malformed. Correct what the error below names.")
PARAMETERS_IN_QUERY = Hint("Parameters were sent in the URL's query. Send them in the body.")

APP_DISABLED = Hint("The app is disabled. Enable it, or ask an admin to.")
NO_SECRET_SENT = Hint("No client secret was sent. Send it by HTTP Basic, or as client_secret.")
NO_SECRET_REGISTERED = Hint("A secret was sent, but this app has none. Leave it out.")
WRONG_SECRET = Hint("The client secret is wrong. Copy it again, or rotate it if it is lost.")
OLD_SECRET = Hint("This is the old secret, whose overlap has ended. Deploy the new one.")
SECRET_NEEDED_WITHOUT_PKCE = Hint(
    "The authorization had no PKCE, so only the client secret can use it. Send the secret."
)

GRANT_TYPE_OFF = Hint("The grant type %(name)s is off. Tick it in the app's settings.")
GRANT_TYPE_UNKNOWN = Hint(
    "This address does not offer that grant type. To sign people in, use authorization_code."
)
NOT_CONFIDENTIAL = Hint("client_credentials is only for confidential apps. Change the type.")
RESPONSE_TYPE_OFF = Hint(
    "The response type %(name)s is off. Tick it, and for code also authorization_code."
)

PKCE_NEEDED = Hint("This app must use PKCE. Send code_challenge and code_challenge_method=S256.")
PKCE_METHOD = Hint("Only S256 is accepted for PKCE. Send code_challenge_method=S256.")
PKCE_HALF = Hint(
    "Only one of the two requests used PKCE. Send the challenge first, then its verifier."
)
PKCE_MISMATCH = Hint(
    "The challenge is not the unpadded base64url SHA-256 of this verifier. Keep the two paired."
)

CODE_UNKNOWN = Hint("The code is unknown, used or over 10 minutes old. Redeem it at once.")
CODE_REPLAYED = Hint(
    "The code was used before, so its tokens are now revoked. Redeem each code only once."
)
CODE_RACED = Hint("Two requests used this code at once. Look for a callback that runs twice.")
REDIRECT_URI_CHANGED = Hint(
    "The token request has another redirect_uri, or none. Send %(uri)s, as the first did."
)
ANOTHER_CLIENTS = Hint("The code or token was issued to another app. Check the client ID.")
REVOKED = Hint(
    "The user, or a change to the app, revoked this authorization. Sign the user in again."
)
NOT_A_REFRESH_TOKEN = Hint("This is no refresh token of ours. Send the refresh_token field.")
REFRESH_TOKEN_EXPIRED = Hint("The refresh token has expired. Sign the user in again.")
REFRESH_TOKEN_REUSED = Hint(
    "The refresh token was used before. Each refresh returns a new one: store that instead."
)
NO_TOKEN_TO_REVOKE = Hint("No token was named. Send it as the token parameter.")

NOT_AN_ACCESS_TOKEN = Hint("A refresh token was sent as a bearer token. Send the access token.")
ACCESS_TOKEN_EXPIRED = Hint("The access token has expired. Refresh it, or sign the user in again.")
ACCESS_WITHDRAWN = Hint(
    "Its scopes were deleted or made admin-only, or its API dropped this app. Ask an admin."
)
WRONG_AUDIENCE = Hint("The token is not for this API. Name the right resource when you get it.")
TOKEN_HAS_NO_USER = Hint("A client_credentials token has no user. Sign a user in for this call.")

SCOPE_UNKNOWN = Hint("The site has no such scope. Check its spelling, or ask an admin to add it.")
SCOPE_NOT_REGISTERED = Hint("The app does not have the scope %(name)s. Add it, or stop asking.")
SCOPE_NOT_GRANTED = Hint("The user did not grant this scope. Ask for it in a new authorization.")
SCOPE_ADMIN_ONLY = Hint("Only an admin can grant this scope. Ask for an ordinary one as well.")

RESOURCE_UNKNOWN = Hint("No API is registered at this resource. Ask an admin to register it.")
RESOURCE_NOT_GRANTED = Hint("The authorization did not name this resource. Send it there too.")
NOT_A_SERVICE_CLIENT = Hint(
    "This API takes tokens with no user only from apps it names. Ask an admin to add this one."
)

MERCHANT_ACCOUNT = Hint("A merchant account cannot sign in to apps. Test with a user account.")
NOT_IN_GROUP = Hint("The user is in none of the app's groups. Add them to one, or lift the limit.")
BELOW_MINIMUM = Hint(
    "The user is below the app's %(names)s. They can sign in once they reach it, or you lower it."
)
NO_SUCH_FIGURE = Hint(
    "The user has no forum figure for the app's %(names)s. Use a forum account, or lift the limit."
)
ANOTHER_ACCOUNT = Hint("Someone else than id_token_hint names signed in. Leave the hint out.")

KEYS_NOT_SECRET = Hint("This app has keys, so no secret counts. Send a client_assertion.")
NO_KEYS_REGISTERED = Hint("An assertion was sent, but this app has no keys. Add them to it.")
KEYS_UNREACHABLE = Hint("The app's jwks_uri cannot be fetched. Serve it publicly, over HTTPS.")
JWT_MALFORMED = Hint("This is not a signed JWT of the right typ. Check how it is built.")
JWT_ALGORITHM = Hint("The JWT's algorithm is not accepted. Sign with one of %(names)s.")
JWT_SIGNATURE = Hint("The signature fits none of the keys. Check the kid, and the key pair.")
JWT_TIME = Hint("The JWT is too old, or dated too far ahead. Make a new one, and check the clock.")
JWT_CLAIM = Hint("The JWT's %(claim)s claim is wrong. It must be %(value)s")
JWT_REPLAYED = Hint("The JWT has no jti, or one that was used. Make a new JWT for each request.")

DPOP_NEEDED = Hint("This app must use DPoP. Send a proof in the DPoP header.")
DPOP_KEY = Hint("The proof's jwk header is not a sound public key. Leave the private part out.")
DPOP_WRONG_KEY = Hint("The code or token is bound to a DPoP key. Send a proof from that key.")
DPOP_SCHEME = Hint("Send a bound token as DPoP, with a proof, and any other token as Bearer.")
DPOP_ATH = Hint("The proof's ath is not the base64url SHA-256 of this access token.")
DPOP_NO_IMPLICIT = Hint("An implicit token cannot be bound to a key. Use the code flow.")

PAR_NEEDED = Hint("This app must push its requests. Post them to /oauth/par first.")
PAR_UNKNOWN = Hint(
    "The request_uri is unknown, used, over 90 seconds old or another app's. Push a new one."
)

DEVICE_CODE_UNKNOWN = Hint("The device code is unknown, used or expired. Start again.")
DEVICE_TOO_FAST = Hint("The app polls too often. Add 5 seconds to its interval at each slow_down.")
DEVICE_DENIED = Hint("The user refused. Stop polling, and let them start again.")

DOCUMENT_UNREACHABLE = Hint(
    "The metadata document cannot be fetched. Serve it publicly, or have an admin pin a copy."
)
DOCUMENT_INVALID = Hint("The metadata document is not valid. Correct what the error names.")

BAD_ID_TOKEN = Hint("id_token_hint must be an ID token that this app got from this site.")
LOGOUT_URI_UNKNOWN = Hint("Add this post_logout_redirect_uri in the app's settings, exactly.")
LOGOUT_UNDELIVERED = Hint(
    "A logout notice did not get through. The URI must be public, and answer 200 in 5 seconds."
)


def for_shortfalls(shortfalls: list[Shortfall]) -> Hint:
    """It names the app's settings, and none of the figures of a user who has allowed it nothing."""
    unknown = [each for each in shortfalls if each.held is None]
    names = ", ".join(each.setting for each in unknown or shortfalls)
    return (NO_SUCH_FIGURE if unknown else BELOW_MINIMUM).of(names=names)


def for_revoked(grant: Grant | None) -> Hint:
    """Signing in again, the usual cure, does not help a user who has fallen below a minimum."""
    shortfalls = grant.client.shortfalls_of(grant.user) if grant and grant.stands else []
    return for_shortfalls(shortfalls) if shortfalls else REVOKED
