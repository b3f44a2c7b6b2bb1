"""What forums do to a password before they hash it. Each lists what it may have become."""

import codecs
import re
import unicodedata
from collections.abc import Callable

Spelling = Callable[[str, str], list[bytes]]

# What PHP's `trim` removes.
_SPACE = b" \t\n\r\0\x0b"
# MySQL's names, and the labels that browsers take to mean a larger charset.
_CHARSETS = {
    "utf8mb3": "utf-8",
    "utf8mb4": "utf-8",
    "gb2312": "gbk",
    "big5": "cp950",
    "latin1": "cp1252",
    "latin-1": "cp1252",
    "iso-8859-1": "cp1252",
}
_DROPPED_BY_XENFORO = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\xad\u200b\ufeff]")
_BEYOND_THREE_BYTES = re.compile("[\U00010000-\U0010ffff]")


def codec_name(charset: str) -> str:
    """Python's name for a charset. Raises LookupError."""
    name = codecs.lookup(_CHARSETS.get(charset.lower(), charset)).name
    "".encode(name)  # Some codecs, such as `hex`, are not charsets.
    return name


def as_typed(password: str, charset: str) -> list[bytes]:
    return [_posted(password, charset)]


def ucenter(password: str, charset: str) -> list[bytes]:
    """UCenter escapes and trims what it is given. Plugins that write to its table may not."""
    posted = _posted(password, charset)
    unescaped = re.sub(rb"\\(.?)", lambda found: _unslashed(found[1]), posted, flags=re.DOTALL)
    return [_add_slashes(unescaped).strip(_SPACE), _add_slashes(posted).strip(_SPACE), posted]


def ucenter_in_any_charset(password: str, charset: str) -> list[bytes]:
    """Converting a forum from GBK to UTF-8 leaves its hashes as they were."""
    return [spelled for name in (charset, "utf-8", "gbk") for spelled in ucenter(password, name)]


def phpbb3(password: str, _charset: str) -> list[bytes]:
    text = re.sub("\r\n?", "\n", password).replace("\0", "")
    for character, entity in (("&", "amp"), ('"', "quot"), ("<", "lt"), (">", "gt")):
        text = text.replace(character, f"&{entity};")
    # Only recent versions drop a byte-order mark.
    return [
        _posted(unicodedata.normalize("NFC", version), "utf-8").strip(_SPACE)
        for version in (text.replace("\ufeff", ""), text)
    ]


def phpbb2(password: str, charset: str) -> list[bytes]:
    return [_add_slashes(_posted(password, name)) for name in (charset, "utf-8", "cp1252")]


def xenforo(password: str, _charset: str) -> list[bytes]:
    """XenForo cleans every input, and drops emoji unless its full Unicode support is on."""
    cleaned = _DROPPED_BY_XENFORO.sub("", password).replace("\xa0", " ")
    versions = (cleaned, _BEYOND_THREE_BYTES.sub("", cleaned))
    # A member who came from another forum has a hash of what they typed.
    return [
        *(_posted(version, "utf-8").strip(_SPACE) for version in versions),
        _posted(password, "utf-8"),
    ]


def _posted(password: str, charset: str) -> bytes:
    """What a browser sends from a page in this charset: `&#128512;` for what it cannot encode."""
    name = codec_name(charset)
    parts = password.split("€") if name == "gbk" else [password]
    # Browsers' GBK has a euro sign, and Python's has none.
    return b"\x80".join(part.encode(name, "xmlcharrefreplace") for part in parts)


def _add_slashes(password: bytes) -> bytes:
    return re.sub(rb"""['"\\]""", rb"\\\g<0>", password).replace(b"\0", rb"\0")


def _unslashed(escaped: bytes) -> bytes:
    return b"\0" if escaped == b"0" else escaped
