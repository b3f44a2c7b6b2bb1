"""How paths are matched, and how IDs are written in them."""

from base64 import urlsafe_b64decode, urlsafe_b64encode

from flask import Flask
from werkzeug.routing import BaseConverter, IntegerConverter, ValidationError


class RowIdConverter(IntegerConverter):
    # Anything longer could overflow the database's integers.
    regex = "[0-9]{1,18}"


class ClientIdConverter(BaseConverter):
    """A client ID that is a URL is packed, since servers disagree about `%2F` in a path."""

    def to_url(self, value: str) -> str:
        return "~" + urlsafe_b64encode(value.encode()).decode() if "/" in value else value

    def to_python(self, value: str) -> str:
        try:
            return urlsafe_b64decode(value[1:]).decode() if value.startswith("~") else value
        except ValueError:
            raise ValidationError from None


def init_app(app: Flask) -> None:
    # Its redirect for `//` would not know of HTTPS behind a proxy.
    app.url_map.merge_slashes = False
    # Mastodon.py asks for `/api/v1/instance/`.
    app.url_map.strict_slashes = False
    app.url_map.converters.update(int=RowIdConverter, client=ClientIdConverter)
