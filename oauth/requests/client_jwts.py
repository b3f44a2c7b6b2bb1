"""The checks that the JWTs which clients sign have in common: assertions and DPoP proofs.

Each raises `Unsound`, which the caller turns into its own protocol error.
"""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from joserfc import jwk, jws
from joserfc.errors import JoseError

from core import clock
from core.storage.records import Records
from oauth.errors import hints
from oauth.errors.hints import Hint
from services.apps.client_keys import ALGORITHMS

# How far a client's clock may be from ours, in seconds.
LEEWAY = 60
MAX_LENGTH = 8192

_seen = Records(bool, prefix="jti", lifetime=LEEWAY)


class _Registry(jws.JWSRegistry):
    # A proof's header holds its key, and an RSA key is longer than the default allows.
    max_header_length = MAX_LENGTH
    max_signature_length = MAX_LENGTH


_registry = _Registry(algorithms=ALGORITHMS, strict_check_header=False)


class Unsound(Exception):
    def __init__(self, problem: str, hint: Hint) -> None:
        super().__init__(problem)
        self.hint = hint


@dataclass(frozen=True)
class Signed:
    """A JWT that has been parsed, and proves nothing until its signature is checked."""

    compact: jws.CompactSignature
    header: dict[str, Any]
    claims: dict[str, Any]

    @classmethod
    def parse(cls, text: str) -> Self:
        with suppress(JoseError, ValueError, TypeError, AttributeError, RecursionError):
            compact = jws.extract_compact(text[:MAX_LENGTH].encode(), registry=_registry)
            header, claims = compact.protected, json.loads(compact.payload)
            if isinstance(header, dict) and isinstance(claims, dict) and "crit" not in header:
                return cls(compact, header, claims)
        raise Unsound("is not a JWT", hints.JWT_MALFORMED)

    def check_header(self, *types: str | None) -> None:
        kind = self.header.get("typ")
        if (kind.lower() if isinstance(kind, str) else kind) not in types:
            raise Unsound("has the wrong typ", hints.JWT_MALFORMED)
        if self.header.get("alg") not in ALGORITHMS:
            raise Unsound("has the wrong alg", hints.JWT_ALGORITHM.of(names=", ".join(ALGORITHMS)))

    def check_signature(self, keys: list[dict[str, str]]) -> None:
        for key in keys:
            with suppress(JoseError, ValueError, TypeError):
                if jws.validate_compact(
                    self.compact, jwk.import_key(dict(key)), registry=_registry
                ):
                    return
        raise Unsound("has a bad signature", hints.JWT_SIGNATURE)

    def seconds_until(self, claim: str, earliest: float, latest: float) -> float:
        """How far ahead a time is, which must be within these bounds, give or take the leeway."""
        moment, now = self.claims.get(claim), clock.now().timestamp()
        lowest, highest = now + earliest - LEEWAY, now + latest + LEEWAY
        if isinstance(moment, int | float) and lowest <= moment <= highest:
            return moment - now
        raise Unsound(f"has a missing or untimely {claim}", hints.JWT_TIME)

    def spend(self, signer: str, valid_for: float) -> None:
        """Remember the `jti` for as long as the JWT could pass the other checks."""
        jti, lifetime = self.claims.get("jti"), max(math.ceil(valid_for + LEEWAY), 0) + 1
        if not (
            jti and isinstance(jti, str) and _seen.put_if_new(f"{signer} {jti}", True, lifetime)
        ):
            raise Unsound("has no jti, or was used before", hints.JWT_REPLAYED)
