"""A provider's secrets in a form that has to be sent again.

A provider may show a secret only once, so it is not asked for twice. It travels sealed, in a field
that opens only for the same account at the same address.
"""

import json
from collections.abc import Mapping

from flask import request

from core import crypto
from models import User
from services.upstreams.typed import SECRETS

NAMES = tuple(SECRETS)
FIELD = "held"
LIFETIME = 60 * 60


def seal(user: User, sent: Mapping[str, str]) -> str:
    """Those that were just typed, and those that the form already held."""
    typed = {name: sent[name] for name in NAMES if sent.get(name)}
    held = sent.get(FIELD, "")
    if not typed:
        return held
    return crypto.seal(_purpose(user), json.dumps((unseal(user, held) or {}) | typed).encode())


def unseal(user: User, held: str) -> dict[str, str] | None:
    opened = crypto.unseal(_purpose(user), held, LIFETIME)
    return json.loads(opened) if opened else None


def _purpose(user: User) -> str:
    return f"held secrets {user.sub} {request.path}"
