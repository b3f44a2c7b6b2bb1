"""The keys that sign ID tokens, logout tokens and JWT access tokens.

They are read from the database at each use, so every worker and node follows a rotation at once.
"""

import json
from datetime import timedelta
from functools import lru_cache
from typing import Any

from cryptography.fernet import InvalidToken
from joserfc import jwk, jwt
from joserfc.errors import JoseError
from sqlalchemy import bindparam, delete, select, update

from core import clock, crypto
from core.settings import StartupError
from core.storage.database import db, insert_if_new, lock_rows
from models import SigningKey, SiteSetting
from models.snapshots import Lookup
from services import audit

ALGORITHMS = ("RS256", "ES256")
DEFAULT_ALGORITHM = "RS256"
# How long apps may cache the key set, and so the least time before a new key may sign.
CACHE_SECONDS = 600
USUAL_NOTICE = timedelta(hours=24)
# No signed token lasts longer than 30 days.
RETENTION = timedelta(days=31)

_MARK = "has_signing_key"
_BY_ALGORITHM = Lookup(SigningKey, SigningKey.algorithm == bindparam("algorithm"))


def ensure_key() -> None:
    """Create the first keys, once however many nodes start together, and see that they open."""
    if insert_if_new(SiteSetting, name=_MARK, value=True):
        db.session.add_all(_generate(algorithm, timedelta(0)) for algorithm in ALGORITHMS)
    db.session.commit()
    try:
        crypto.decrypt(current(DEFAULT_ALGORITHM).encrypted_private_jwk)
    except InvalidToken:
        raise StartupError(
            "The secret key is not the one that this database was created with. Restore the"
            " instance folder's secret_key file, or set PAIFANG_SECRET_KEY to its contents."
        ) from None


def rotate(notice: timedelta) -> None:
    """Publish new keys, which sign once the notice is over. The old ones outlast their tokens."""
    successors = [_generate(algorithm, notice) for algorithm in ALGORITHMS]
    lock_rows(SiteSetting.name, SiteSetting.name == _MARK)
    # A rotation that is still to come is superseded, and its keys have signed nothing.
    db.session.execute(delete(SigningKey).where(SigningKey.signs_from > clock.now()))
    for successor in successors:
        serving = update(SigningKey).filter_by(kid=current(successor.algorithm).kid)
        db.session.execute(serving.values(published_until=successor.signs_from + RETENTION))
    db.session.add_all(successors)
    audit.record("keys.rotated", notice_minutes=notice // timedelta(minutes=1))
    db.session.commit()


def replace_compromised() -> None:
    """Withdraw every key now. Nothing that they signed can be verified any more."""
    successors = [_generate(algorithm, timedelta(0)) for algorithm in ALGORITHMS]
    lock_rows(SiteSetting.name, SiteSetting.name == _MARK)
    db.session.execute(delete(SigningKey))
    db.session.add_all(successors)
    audit.record("keys.rotated", compromised=True)
    db.session.commit()


def published() -> list[SigningKey]:
    """RSA keys first, and within an algorithm the oldest first."""
    is_published = SigningKey.published_until.is_(None) | (SigningKey.published_until > clock.now())
    order = SigningKey.algorithm.desc(), SigningKey.signs_from
    return list(db.session.scalars(select(SigningKey).where(is_published).order_by(*order)))


def current(algorithm: str) -> SigningKey:
    # The oldest signs even on a node whose clock has not yet reached its time.
    oldest, *newer = sorted(_BY_ALGORITHM.all(algorithm=algorithm), key=lambda key: key.signs_from)
    return [oldest, *(key for key in newer if key.signs_from <= clock.now())][-1]


def public_jwks() -> dict[str, Any]:
    return {"keys": [key.public_jwk for key in published()]}


def sign(claims: dict[str, Any], token_type: str, algorithm: str = DEFAULT_ALGORITHM) -> str:
    key = current(algorithm)
    header = {"alg": algorithm, "kid": key.kid, "typ": token_type}
    return jwt.encode(header, claims, _open(key.encrypted_private_jwk))


def read_signed(token: str, token_type: str) -> dict[str, Any] | None:
    """The claims of a JWT of this type that we signed. Whether they still hold is not checked."""
    keys = jwk.KeySet([jwk.import_key(key.public_jwk) for key in published()])
    try:
        decoded = jwt.decode(token, keys, algorithms=ALGORITHMS)
    except (JoseError, ValueError, TypeError, RecursionError):
        return None
    return decoded.claims if decoded.header.get("typ") == token_type else None


def _generate(algorithm: str, notice: timedelta) -> SigningKey:
    parameters: jwk.KeyParameters = {"use": "sig", "alg": algorithm}
    key = (
        jwk.RSAKey.generate_key(2048, parameters, auto_kid=True)
        if algorithm == "RS256"
        else jwk.ECKey.generate_key("P-256", parameters, auto_kid=True)
    )
    return SigningKey(
        kid=key.kid,
        algorithm=algorithm,
        public_jwk=key.as_dict(private=False),
        encrypted_private_jwk=crypto.encrypt(json.dumps(key.as_dict(private=True))),
        signs_from=clock.now() + notice,
    )


@lru_cache(maxsize=8)
def _open(encrypted: str) -> jwk.Key:
    # Importing an RSA key checks it, which takes far longer than signing with it.
    return jwk.import_key(json.loads(crypto.decrypt(encrypted)))
