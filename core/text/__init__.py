"""Rules for text that comes from outside."""

import re
import unicodedata
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import unquote, urlsplit

SCOPE_NAME = r"[A-Za-z0-9][A-Za-z0-9_.:/-]{0,63}"
# No colon, which would break HTTP Basic, and so no URL either.
CLIENT_ID = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"

# PostgreSQL cannot store a NUL, and UTF-8 cannot encode a lone surrogate.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
# Control characters, and the direction overrides that make one name read as another.
_MISLEADING = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Letters and marks that draw nothing, and would let one name pass for another.
INVISIBLE = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)
# Printable ASCII, less the characters that URL parsers disagree about.
_URL_CHARACTERS = re.compile(r'[^\x00-\x20\x7f-\U0010ffff\\"<>]+')
_HOST = re.compile(r"(?:[\w-]+\.)*[\w-]+\.?|\[[0-9a-fA-F:.]+\]", re.ASCII)


# Python's surrogate escapes keep bytes that are not UTF-8, but cannot be stored. These can.
_STAND_INS = {0xDC00 + byte: 0x10FE00 + byte for byte in range(0x80, 0x100)}
_ESCAPES = {stand_in: escape for escape, stand_in in _STAND_INS.items()}


def storable_escapes(text: str) -> str:
    """Text that was decoded with `surrogateescape`, in a form that `original_bytes` undoes."""
    return text.translate(_STAND_INS)


def original_bytes(text: str) -> bytes:
    return (text if text.isascii() else text.translate(_ESCAPES)).encode(errors="surrogateescape")


def is_storable(text: str) -> bool:
    return not _UNSTORABLE.search(text)


def is_plain_line(text: str) -> bool:
    return not _MISLEADING.search(text)


def visible(text: str) -> str:
    """Without the characters that draw nothing."""
    if text.isascii():
        return text
    drawn = (letter for letter in text if unicodedata.category(letter) != "Cf")
    return INVISIBLE.sub("", "".join(drawn))


def comparison_key(text: str) -> str:
    """The form in which names are compared.

    It is computed here because SQLite and PostgreSQL disagree about case outside ASCII.
    """
    folded = unicodedata.normalize("NFKC", text).casefold()
    return unicodedata.normalize("NFKC", folded).strip()


def is_url_text(text: str) -> bool:
    return bool(_URL_CHARACTERS.fullmatch(text))


def is_web_url(url: str) -> bool:
    """Whether this is an http(s) URL whose host every parser will read the same way."""
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        return False
    host = parts.netloc if port is None else parts.netloc.rpartition(":")[0]
    return is_url_text(url) and parts.scheme in ("http", "https") and bool(_HOST.fullmatch(host))


def is_https_url(url: str) -> bool:
    return url.startswith("https://") and "#" not in url and is_web_url(url)


def is_document_url(client_id: str) -> bool:
    """Whether a client ID is the URL of a metadata document, in its one normal spelling."""
    if len(client_id) > 2000 or not is_https_url(client_id):
        return False
    parts = urlsplit(client_id)
    segments = unquote(parts.path).split("/")
    is_normal = parts.netloc == parts.netloc.lower() and {".", ".."}.isdisjoint(segments)
    return is_normal and parts.path not in ("", "/")


def parse_address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text.strip().partition("%")[0])
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address
