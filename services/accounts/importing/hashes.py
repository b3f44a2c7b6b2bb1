"""Reading a row's hash and salt, and undoing what an export did to them."""

import re
from collections.abc import Iterator

from core import forum_hashes
from services.accounts.importing.errors import BadRow
from services.accounts.importing.layouts import LAYOUTS

MAX_LENGTH = 1024

_MD5 = re.compile("[0-9a-fA-F]{32}")
_HEX_BLOB = re.compile(r"(?:0x|\\x)?((?:[0-9a-fA-F]{2})+)")
_NUMBER = re.compile(r"([0-9]+)(?:[.,]0+)?")
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[Ee][+-]\d+")
_EXPORT_AGAIN = "Export the file again, and do not save it from a spreadsheet."


def read(forum: str, stored: str, salt: str | None, notes: list[str]) -> tuple[str, str]:
    """The hash and salt as the forum has them. `salt` is None if the file has no such column."""
    if not stored:
        raise BadRow("The member has no password.")
    if len(stored) + len(salt or "") > MAX_LENGTH:
        raise BadRow("The password hash is too long to be one.")
    if _ROUNDED.fullmatch(stored) or _ROUNDED.fullmatch(salt or ""):
        raise BadRow(f"A spreadsheet has rounded the hash or salt as a number. {_EXPORT_AGAIN}")
    if stored.startswith("[BLOB"):
        raise BadRow("The export left out the hash, which is a BLOB. Export it with HEX().")
    for candidate in _readings(stored):
        its_salt = _salt_for(forum, candidate, salt, notes)
        if forum_hashes.recognises(forum, candidate, its_salt):
            return candidate, its_salt
    raise BadRow(f"The password hash is not one that {forum} makes, or its cost is too high.")


def _salt_for(forum: str, stored: str, salt: str | None, notes: list[str]) -> str:
    length = LAYOUTS[forum].salt_length
    if length is None or not _MD5.fullmatch(stored):
        return salt or ""
    if salt is None:
        hint = LAYOUTS[forum].hint
        raise BadRow(f"The hash needs a salt, and the file has no salt column. {hint}".strip())
    if not salt:
        if not forum_hashes.recognises(forum, stored, ""):
            raise BadRow("The hash needs a salt, and the row has none.")
        notes.append("The salt is empty, so the hash is taken for a plain MD5.")
        return ""
    number = _NUMBER.fullmatch(salt)
    if number and len(number[1]) <= length and number[1].zfill(length) != salt:
        notes.append("The salt had been saved as a number. Its digits were restored.")
        return number[1].zfill(length)
    for candidate in _readings(salt):
        if len(candidate) == length and "\ufffd" not in candidate:
            return candidate
    raise BadRow(f"The salt should have {length} characters. {_EXPORT_AGAIN}")


def _readings(cell: str) -> Iterator[str]:
    yield cell
    # The mysql client doubles backslashes, and several tools write a binary column in hex.
    yield cell.replace("\\\\", "\\")
    if found := _HEX_BLOB.fullmatch(cell):
        yield bytes.fromhex(found[1]).decode(errors="replace")
