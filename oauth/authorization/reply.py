"""The answer that travels back to the app through the browser."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self
from urllib.parse import quote, urlencode

from core.runtime import settings
from core.text import original_bytes
from oauth.authorization.request import AuthorizationRequest
from oauth.errors import ProtocolError


@dataclass(frozen=True)
class Reply:
    request: AuthorizationRequest
    fields: dict[str, str]

    @classmethod
    def of(cls, request: AuthorizationRequest, result: Mapping[str, object]) -> Self:
        fields = {name: str(value) for name, value in result.items()}
        if request.state is not None:
            fields["state"] = request.state
        # RFC 9207: lets an app with several servers tell which one answered.
        return cls(request, {**fields, "iss": settings.issuer})

    @classmethod
    def error(cls, request: AuthorizationRequest, error: ProtocolError) -> Self:
        return cls.of(request, error.fields())

    @property
    def url(self) -> str:
        uri = self.request.redirect_uri
        if self.request.response_mode == "fragment":
            return f"{uri}#{_encode(self.fields)}"
        return with_query(uri, self.fields)


def with_query(url: str, fields: Mapping[str, object]) -> str:
    """Append to a URL, whose own query stays as it is, byte for byte."""
    separator = "?" if "?" not in url else "" if url.endswith(("?", "&")) else "&"
    return url + separator + _encode(fields)


def _encode(fields: Mapping[str, object]) -> str:
    return urlencode(fields, doseq=True, quote_via=_quote)


def _quote(text: str | bytes, *_options: object) -> str:
    """A `state` that was not UTF-8 goes back as it came."""
    return quote(original_bytes(text) if isinstance(text, str) else text, safe="")
