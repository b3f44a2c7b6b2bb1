"""Turning one row into an account, or into the reason why it cannot be one."""

import hmac
import re
import unicodedata
import uuid
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from core import passwords
from core.text import INVISIBLE, comparison_key, is_plain_line
from core.text.emails import email_key
from services import accounts
from services.accounts.importing import hashes
from services.accounts.importing.errors import BadRow
from services.accounts.importing.layouts import LAYOUTS, Layout, Standing
from services.accounts.importing.table import Row
from services.sources.forums import entities
from services.sources.forums.kinds import KINDS

# Members keep the names that they sign in with, though sign-up here would refuse some.
MAX_NAME_LENGTH = 120

_NULLS = ("NULL", "\\N")
_PLAIN_MAILBOX = re.compile(r"[\w+-]+(?:\.[\w+-]+)*", re.ASCII)
# Joiners that are part of the spelling: in Arabic and Indic scripts, and in emoji.
_JOINED = re.compile(
    "[\u0600-\u0dff][\u200c\u200d]|[\u2600-\u27bf\U0001f000-\U0001faff][\u200d\ufe0f]"
)
_LIKE_A_HASH = re.compile(r"[A-Za-z0-9./+]{22}|\$\w+[$\\]")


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
        standing = _standing(row.cells, layout)
        if standing is Standing.ROBOT:
            return Member(row.line, Outcome.ROBOT)
        stored, salt = hashes.read(forum, cells["password hash"], cells.get("salt"), notes)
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
    if standing:
        member.is_disabled = True
        notes.append(f"The member is {standing} on the forum, so the account is disabled.")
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


def _unescaped(cells: dict[str, str], column: str, forum: str) -> str:
    cell = cells.get(column, "")
    return entities.decode(cell) if column in KINDS[forum].escapes else cell


def _standing(cells: dict[str, str], layout: Layout) -> Standing | None:
    for column, rule in layout.rules.items():
        try:
            if cells.get(column, "") not in ("", *_NULLS) and (standing := rule(cells[column])):
                return standing
        except ValueError:
            raise BadRow(
                f"The value of {column} is unclear. Write it as the forum's database does."
            ) from None
    is_stranger = layout.member_column and cells.get(layout.member_column) in _NULLS
    return Standing.INACTIVE if is_stranger else None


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
