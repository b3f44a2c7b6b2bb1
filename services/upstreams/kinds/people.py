"""What a provider says of a person, made fit to store. Any value may be of any type."""

from collections.abc import Iterable
from contextlib import suppress

from email_validator import EmailNotValidError

from core.text import is_plain_line
from core.text.emails import parse_email
from services.upstreams.kind import Key, Person
from services.upstreams.kinds.faults import Garbled

MAX_SUBJECT_LENGTH = 255
MAX_NAME_LENGTH = 100
MAX_EMAIL_LENGTH = 254


def key(realm: str, subject: object) -> Key:
    """An odd ID is refused and never mended, or two people could come to share one."""
    text = str(subject) if type(subject) in (str, int) else ""
    if not text.strip() or len(text) > MAX_SUBJECT_LENGTH:
        raise Garbled("no ID for the person")
    # U+FFFD stands for bytes that could not be read.
    if not is_plain_line(text) or "\ufffd" in text:
        raise Garbled("an ID that is not plain text")
    return Key(realm, text)


def person(
    keys: Iterable[Key],
    *,
    username: object = "",
    name: object = "",
    email: object = None,
    email_verified: bool = False,
    is_secondhand: bool = False,
) -> Person:
    address = _address(email)
    return Person(
        keys=tuple(keys),
        username=_line(username),
        name=_line(name),
        email=address,
        email_verified=email_verified and address is not None,
        is_secondhand=is_secondhand,
    )


def _line(value: object) -> str:
    words = " ".join(value.split())[:MAX_NAME_LENGTH] if isinstance(value, str) else ""
    return "".join(filter(is_plain_line, words)).strip()


def _address(value: object) -> str | None:
    if isinstance(value, str) and len(value) <= MAX_EMAIL_LENGTH:
        with suppress(EmailNotValidError):
            return parse_email(value.strip()).normalized
    return None
