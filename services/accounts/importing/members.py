"""Turning one row into an account, or into the reason why it cannot be one."""

import hmac
import re
import unicodedata
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from core import forum_hashes, passwords
from core.text import INVISIBLE, comparison_key, is_plain_line
from core.text.emails import email_key
from services import accounts
from services.accounts.importing.layouts import LAYOUTS, Layout, Status
from services.accounts.importing.table import Row
from services.sources.forums import entities
from services.sources.forums.kinds import KINDS

# Members keep the names that they sign in with, though sign-up here would refuse some.
MAX_NAME_LENGTH = 120
MAX_HASH_LENGTH = 1024

_NULLS = ("NULL", "\\N")
_PLAIN_MAILBOX = re.compile(r"[\w+-]+(?:\.[\w+-]+)*", re.ASCII)
# Joiners that are part of the spelling: in Arabic and Indic scripts, and in emoji.
_JOINED = re.compile(
    "[\u0600-\u0dff][\u200c\u200d]|[\u2600-\u27bf\U0001f000-\U0001faff][\u200d\ufe0f]"
)
_LIKE_A_HASH = re.compile(r"[A-Za-z0-9./+]{22}|\$\w+[$\\]")
_MD5 = re.compile("[0-9a-fA-F]{32}")
_HEX_BLOB = re.compile(r"(?:0x|\\x)?((?:[0-9a-fA-F]{2})+)")
_NUMBER = re.compile(r"([0-9]+)(?:[.,]0+)?")
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[Ee][+-]\d+")
_EXPORT_AGAIN = "Export the file again, and do not save it from a spreadsheet."


class BadRow(Exception):
    """Skips one row. The message must not quote a cell, which might hold a hash."""


class Outcome(StrEnum):
    NEW = "new"
    PRESENT = "present"
    SKIPPED = "skipped"
    ROBOT = "robot"


@dataclass
class Member:
    line: int
    outcome: str = Outcome.SKIPPED
    notes: str = ""
    username: str = ""
    username_key: str | None = None
    email: str | None = None
    email_key: str | None = None
    password_hash: str | None = None
    sub: str | None = None
    is_disabled: bool = False


def read(row: Row, forum: str, charset: str, key: bytes) -> Member:
    member, layout = Member(row.line), LAYOUTS[forum]
    notes: list[str] = []
    try:
        if row.cells is None:
            raise BadRow("The row does not have as many cells as the header.")
        member.username = _name(_unescaped(row.cells, "username", forum), notes)
        # Only now, because somebody may be called NULL.
        cells = {column: "" if cell in _NULLS else cell for column, cell in row.cells.items()}
        status = _status(row.cells, layout)
        if status is Status.ROBOT:
            return Member(row.line, Outcome.ROBOT)
        stored, salt = _hash_and_salt(forum, cells["password hash"], cells.get("salt"), notes)
    except BadRow as problem:
        member.notes = str(problem)
        return member

    member.username_key = comparison_key(member.username)
    member.password_hash = passwords.pack_forum_hash(forum, stored, salt, charset)
    member.sub = _subject(key, member.username_key, stored, salt)
    email = unicodedata.normalize("NFC", _unescaped(cells, "email", forum))
    if _is_email(email):
        member.email, member.email_key = email, email_key(email)
    elif email:
        notes.append("The email is not valid, so the account has none.")
    if status:
        member.is_disabled = True
        notes.append(f"The member is {status} on the forum, so the account is disabled.")
    member.outcome, member.notes = Outcome.NEW, " ".join(notes)
    return member


def shown_name(name: str) -> str:
    """A name for the report. Where columns are mixed up, it may really be a hash."""
    return "" if _LIKE_A_HASH.search(name) else name


def _name(cell: str, notes: list[str]) -> str:
    if len(cell) > MAX_NAME_LENGTH:
        raise BadRow(f"The name is longer than {MAX_NAME_LENGTH} characters.")
    if not is_plain_line(cell):
        raise BadRow("The name holds control characters.")
    if "\ufffd" in cell or set(cell) == {"?"}:
        raise BadRow("The name was lost to a wrong encoding. Export the file again in UTF-8.")
    name = cell if cell.isascii() else _visible(cell, notes)
    if not comparison_key(name):
        raise BadRow("The name is empty.")
    if "\\\\" in name:
        notes.append("The name has a doubled backslash, which the export may have added.")
    return name.strip()


def _visible(cell: str, notes: list[str]) -> str:
    drawn = ""
    for letter in cell:
        is_invisible = unicodedata.category(letter) == "Cf" or INVISIBLE.match(letter)
        if not is_invisible or _JOINED.fullmatch(drawn[-1:] + letter):
            drawn += letter
    if drawn != cell:
        notes.append("Invisible characters were taken out of the name.")
    return unicodedata.normalize("NFC", drawn)


def _hash_and_salt(forum: str, stored: str, salt: str | None, notes: list[str]) -> tuple[str, str]:
    """Undoes what an export did to them. `salt` is None if the file has no such column."""
    if not stored:
        raise BadRow("The member has no password.")
    if len(stored) + len(salt or "") > MAX_HASH_LENGTH:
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


def _unescaped(cells: dict[str, str], column: str, forum: str) -> str:
    cell = cells.get(column, "")
    return entities.decode(cell) if column in KINDS[forum].escapes else cell


def _status(cells: dict[str, str], layout: Layout) -> Status | None:
    for column, rule in layout.rules.items():
        try:
            if cells.get(column, "") not in ("", *_NULLS) and (status := rule(cells[column])):
                return status
        except ValueError:
            raise BadRow(
                f"The value of {column} is unclear. Write it as the forum's database does."
            ) from None
    is_stranger = layout.member_column and cells.get(layout.member_column) in _NULLS
    return Status.INACTIVE if is_stranger else None


def _is_email(email: str) -> bool:
    mailbox, _, domain = email.rpartition("@")
    # The full check would take most of an import's time, and members share a few domains.
    if len(mailbox) <= 64 and len(domain) <= 64 and _PLAIN_MAILBOX.fullmatch(mailbox):
        return _is_mail_domain(domain)
    return bool(email) and not accounts.email_problem(email)


@lru_cache(1024)
def _is_mail_domain(domain: str) -> bool:
    return not accounts.email_problem(f"name@{domain}")


def _subject(key: bytes, *identity: str) -> str:
    """The same for the same row, so that a repeat finds the account however it has changed."""
    digest = hmac.digest(key, "\0".join(identity).encode(), "sha256")
    return str(uuid.UUID(bytes=digest[:16], version=4))
