"""A request's parameters, which are checked as they are read: unknown ones are ignored."""

from collections.abc import Mapping, Sequence
from typing import Self

from authlib.oauth2.rfc6749 import OAuth2Payload

from core.text import is_storable
from oauth.errors import InvalidRequest
from services import scopes

MAX_LENGTH = 4096
# These may hold a JWT.
MAX_LENGTHS = dict.fromkeys(("token", "access_token", "id_token_hint", "client_assertion"), 16384)
MAX_REPEATS = 10


class Parameters(OAuth2Payload):
    def __init__(self, values: Mapping[str, Sequence[object]]) -> None:
        """`values` has, for each name, everything that was sent under it."""
        self._values = values

    @property
    def data(self) -> Self:
        """How Authlib reads them."""
        return self

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def with_defaults(self, values: Mapping[str, Sequence[object]]) -> Self:
        return type(self)({**values, **self._values})

    def get(self, name: str) -> str | None:
        """RFC 6749 §3.1: a parameter may not repeat, and an empty one counts as absent."""
        return (_text(name, self._only(name)) or None) if name in self._values else None

    def require(self, name: str) -> str:
        value = self.get(name)
        if value is None:
            raise InvalidRequest(f"Missing required parameter: {name}")
        return value

    def words(self, name: str) -> list[str]:
        """A list that is separated by spaces or commas, or is a JSON array."""
        value = self._only(name)
        items = value if isinstance(value, list) else [value]
        return scopes.split(_text(name, " ".join(_text(name, item) for item in items)))

    def repeated(self, name: str, limit: int = MAX_REPEATS) -> list[str]:
        """Each value of a parameter that may repeat, or be a JSON array."""
        sent = self._values.get(name, ())
        items = [item for value in sent for item in (value if isinstance(value, list) else [value])]
        if len(items) > limit:
            raise InvalidRequest(f"Parameter {name} may be given at most {limit} times")
        return [text for item in items if (text := _text(name, item))]

    def _only(self, name: str) -> object:
        sent = self._values.get(name, ())
        if len(sent) > 1:
            raise InvalidRequest(f"Repeated parameter: {name}")
        return sent[0] if sent else None


def _text(name: str, value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int):
        value = str(value).lower()
    if not isinstance(value, str):
        raise InvalidRequest(f"Parameter {name} must be a string")
    limit = MAX_LENGTHS.get(name, MAX_LENGTH)
    if len(value) > limit:
        raise InvalidRequest(f"Parameter {name} is longer than {limit} characters")
    if not is_storable(value):
        raise InvalidRequest(f"Parameter {name} holds a character that is not allowed")
    return value
