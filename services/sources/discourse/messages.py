"""A message is a query string in Base64, as `sso`, with that text's HMAC-SHA256, as `sig`."""

import base64
import hmac
from collections.abc import Mapping
from urllib.parse import parse_qsl, urlencode

from pydantic import SecretStr

from core import crypto
from core.i18n import _
from core.text import is_storable
from services.errors import InvalidInput


def signature(secret: SecretStr, content: bytes) -> str:
    return hmac.new(secret.get_secret_value().encode(), content, "sha256").hexdigest()


def write(url: str, secret: SecretStr, fields: Mapping[str, str | bool | None]) -> str:
    """The address that carries these fields to `url`, less those that are None."""
    texts = {
        name: str(value).lower() if isinstance(value, bool) else value
        for name, value in fields.items()
        if value is not None
    }
    sso = base64.b64encode(urlencode(texts).encode())
    return f"{url}?{urlencode({'sso': sso, 'sig': signature(secret, sso)})}"


def read(secret: SecretStr, sso: str, sig: str) -> dict[str, str]:
    if not (sso.isascii() and crypto.equal(signature(secret, sso.encode()), sig)):
        raise InvalidInput(
            sig=_(
                "The forum's signature is missing or wrong. Start again. If this keeps happening,"
                " an admin should check that both sites have the same secret."
            )
        )
    try:
        # Not strict: older forums break their Base64 into lines.
        fields = dict(parse_qsl(base64.b64decode(sso).decode(), errors="strict"))
    except ValueError:
        raise unreadable() from None
    if "nonce" not in fields or not all(map(is_storable, fields.values())):
        raise unreadable()
    return fields


def unreadable() -> InvalidInput:
    return InvalidInput(sso=_("The forum's message could not be understood. Start again."))
