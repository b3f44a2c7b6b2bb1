"""A member as read from the forum, whose text may be anything."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

from core import clock, crypto
from core.settings.forum import ForumSettings
from core.text import is_plain_line
from models import User
from services.sources import provisioning
from services.sources.details import MAX_NAME_LENGTH, Details, line
from services.sources.forums import entities
from services.sources.forums.bars import Bar
from services.sources.forums.kind import DETAILS, Kind
from services.sources.interface import Profile
from services.validation import MAX_GROUP_LENGTH, MAX_GROUPS

MAX_TEXT_LENGTH = 254

# MySQL's latin1 is Windows-1252, with the five gaps in that filled.
_LATIN1 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_LATIN1_BYTES = {ord(letter): byte for byte, letter in enumerate(_LATIN1)}


@dataclass(kw_only=True)
class Record:
    id: str
    username: str
    email: str
    email_verified: bool
    password: str = field(repr=False)
    salt: str = field(repr=False)
    bar: Bar | None
    joined: str | None
    # Names by ID.
    groups: dict[str, str]
    # Those of `DETAILS` that have been read.
    details: dict[str, str | bool]
    # The hash that the forum will convert `password` to. Only the password itself tells it.
    next_password: str = field(default="", repr=False)

    @property
    def fingerprint(self) -> str:
        """Changes with the password, and is of no use for guessing it."""
        return self._fingerprint_of(self.password)

    def has_password_of(self, user: User) -> bool:
        return self.fingerprint in provisioning.fingerprints(user)

    def is_of(self, user: User) -> bool:
        """An ID can be reused, and another forum has the same IDs. The day of joining tells.

        An admin can edit that, so an unchanged password hash is proof too.
        """
        if user.source_joined in (None, self.joined):
            return True
        return bool(self.password) and self.has_password_of(user)

    def bar_at(self, forum: ForumSettings) -> Bar | None:
        return self.bar or (Bar.BANNED if self._is_in(forum.banned_groups) else None)

    def profile_at(self, forum: ForumSettings) -> Profile:
        has_email = "@" in self.email and _fits(self.email)
        names = {line(name, MAX_GROUP_LENGTH) for name in self.groups.values()}
        return Profile(
            id=self.id,
            username=line(self.username, MAX_NAME_LENGTH) or self.id,
            email=self.email if has_email else None,
            email_verified=has_email and self.email_verified,
            groups=sorted(names - {""})[:MAX_GROUPS],
            is_admin=self._is_in(forum.admin_groups) if forum.admin_groups else None,
            joined=self.joined,
            fingerprint=self.fingerprint,
            next_fingerprint=self.next_password and self._fingerprint_of(self.next_password),
            xmoj_username=self.id if forum.xmoj else None,
            details=Details.read(self.details, forum.site_url),
        )

    def _fingerprint_of(self, stored: str) -> str:
        return crypto.keyed_digest("forum password", f"{self.salt} {stored}")

    def _is_in(self, groups: list[str]) -> bool:
        return any(group in self.groups for group in groups)


@dataclass(frozen=True)
class Codec:
    """Turns the forum's values into ours, and back."""

    forum: ForumSettings
    kind: Kind

    def record(self, row: Mapping[Any, Any]) -> Record | None:
        """None for a row whose ID cannot be kept whole."""
        row = {name.lower(): value for name, value in row.items()}
        if not _fits(member_id := self.text(row["id"])):
            return None
        trusted = self.forum.trust_emails
        if "email_verified" in row:
            trusted |= self.kind.records_confirmation
        groups = [name.strip() for name in self.text(row.get("group_names")).split(",")]
        return Record(
            id=member_id,
            username=self.plain("username", row["username"]),
            email=self.plain("email", row["email"]).strip(),
            email_verified=trusted and _is_true(row.get("email_verified", True)),
            password=self.text(row["password"]),
            salt=self.text(row.get("salt")),
            bar=self.bar(row.get("banned")),
            joined=self._moment(row.get("joined")),
            groups={name: name for name in groups if name},
            details=self.details(row),
        )

    def details(self, row: Mapping[Any, Any]) -> dict[str, str | bool]:
        return {
            name: _is_true(value) if name == "muted" else self.plain(name, value)
            for name in DETAILS
            if (value := row.get(name)) is not None
        }

    def profile_page(self, record: Record) -> str:
        names = {"id": record.id, "username": record.username}
        return self.kind.profile_page.format(
            **{key: quote(text, "", self.forum.charset, "replace") for key, text in names.items()}
        )

    def text(self, value: object) -> str:
        if isinstance(value, str) and self.forum.latin1_tables:
            value = latin1_bytes(value)
        if isinstance(value, bytes):
            return value.decode(self.forum.charset, "replace")
        return "" if value is None else str(value)

    def plain(self, column: str, value: object) -> str:
        text = self.text(value)
        return entities.decode(text) if column in self.kind.escapes else text

    def bar(self, value: object) -> Bar | None:
        try:
            return Bar(self.text(value))
        except ValueError:
            return Bar.BANNED if _is_true(value) else None

    def stored(self, text: str, column: str = "") -> str:
        """Text as the forum would have stored it."""
        if escape := self.kind.escapes.get(column):
            text = escape(text)
        if self.forum.latin1_tables:
            return "".join(_LATIN1[byte] for byte in text.encode(self.forum.charset, "replace"))
        return text

    def _moment(self, value: object) -> str | None:
        # As Unix time, which survives a move from one forum's software to another's.
        if isinstance(value, datetime):
            value = clock.unix(value.replace(tzinfo=value.tzinfo or UTC))
        return line(self.text(value), MAX_TEXT_LENGTH) or None


def latin1_bytes(text: str) -> bytes:
    return text.translate(_LATIN1_BYTES).encode("latin1", "replace")


def _fits(text: str) -> bool:
    return 0 < len(text) <= MAX_TEXT_LENGTH and is_plain_line(text)


def _is_true(value: object) -> bool:
    if isinstance(value, bytes):
        # A BIT column, or text in a binary one.
        value = value.strip(b"\0").decode("latin1")
    if isinstance(value, str):
        return value.strip().lower() not in ("", "0", "n", "no", "f", "false")
    return bool(value)
