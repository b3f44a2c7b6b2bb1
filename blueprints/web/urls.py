"""How IDs are written in paths."""

from base64 import urlsafe_b64decode, urlsafe_b64encode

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


CONVERTERS = {"int": RowIdConverter, "client": ClientIdConverter}
