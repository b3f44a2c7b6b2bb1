"""Console tokens: a sign-in to the JSON API. They are no OAuth tokens, and pass for none."""

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import OctKey

from core import clock, crypto
from core.runtime import settings
from models import SignIn, User
from services.sign_in import sign_ins

LIFETIME = 8 * 3600
MAX_LENGTH = 2000


def issue(user: User, amr: list[str], user_agent: str) -> str:
    sign_in, token = sign_ins.start(user, amr, user_agent, console_lifetime=LIFETIME)
    claims = {
        "iss": settings.issuer,
        "sub": user.sub,
        "account_type": user.account_type,
        "iat": clock.unix(sign_in.created_at),
        "exp": clock.unix(sign_in.expires_at),
        # The sign-in decides whether the token still holds, so it can be ended like a browser's.
        "jti": token,
    }
    return jwt.encode({"alg": "HS256", "typ": "console+jwt"}, claims, _key())


def resume(token: str) -> SignIn | None:
    try:
        claims = jwt.decode(token[:MAX_LENGTH], _key(), algorithms=["HS256"]).claims
    except (JoseError, ValueError, TypeError, RecursionError):
        return None
    return sign_ins.resume(claims["jti"])


def _key() -> OctKey:
    # A key of their own: nothing that verifies ID tokens can verify these.
    return OctKey.import_key(crypto.derive_key("console token"))
