"""Logging, with query strings kept out: the classic routes put credentials in them."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

# Up to the protocol version or the end of the line, since a malformed query may hold spaces.
_QUERY = re.compile(r"(\?|%3F|(code|secret|token)=).*?(?= HTTP/\d|$)", re.MULTILINE | re.IGNORECASE)
# After these words the server quotes whichever piece of the request it could not parse.
_MALFORMED = re.compile(r"(Invalid request from ip=\S*: [\w ]+|code \d+, message [\w /]+).*", re.S)
# After these, Flask and gunicorn give the path of a request that raised. The trace says enough.
_FAILED = re.compile(r"\A(Exception(?= on /)|Error handling request).*", re.S)
_SECRET_ATOMS = ("q", "{query_string}e", "{authorization}i", "{cookie}i", "{set-cookie}o")

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


class _Lines(logging.Formatter):
    """A record may bring more fields, as `extra={"fields": {...}}`."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        named = {"request_id": request_id.get(), **getattr(record, "fields", {})}
        fields = {name: value for name, value in named.items() if value is not None}
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            line = {"time": time, "level": level, "logger": record.name, "message": message}
            return json.dumps(line | fields | ({"exception": trace} if trace else {}))
        pairs = "".join(f" {name}={value}" for name, value in fields.items())
        return f"{time} {level} {record.name}: {message}{pairs}" + (f"\n{trace}" if trace else "")


def configure(level: str, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(as_json))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("paifang").setLevel(level.upper())
    # Authlib prints whole tokens at DEBUG.
    logging.getLogger("authlib").setLevel(logging.INFO)
    # Filters on the loggers hold however the server was started or configured.
    logging.getLogger("gunicorn.access").addFilter(_clean_access_record)
    for name in ("app", "gunicorn.error", "werkzeug"):
        logging.getLogger(name).addFilter(_clean_message)
    if as_json:
        logging.getLogger("gunicorn.error").addFilter(_hand_to_root)


def _hand_to_root(record: logging.LogRecord) -> bool:
    """gunicorn sets its own format later, and would put plain lines among ours."""
    logging.getLogger().handle(record)
    return False


def _clean_access_record(record: logging.LogRecord) -> bool:
    atoms: Any = record.args
    if not isinstance(atoms, dict):
        return _clean_message(record)
    for name, value in atoms.items():
        if name in _SECRET_ATOMS:
            atoms[name] = "-"
        elif isinstance(value, str):
            atoms[name] = _QUERY.sub("", value)
    return True


def _clean_message(record: logging.LogRecord) -> bool:
    message = _FAILED.sub(r"\1", record.getMessage())
    record.msg = _QUERY.sub("", _MALFORMED.sub(r"\1", message))
    record.args = ()
    return True
