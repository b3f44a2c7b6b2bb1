"""One slot of `.PASSWDS`: KBS's `struct userec`."""

import re
from dataclasses import dataclass, field

from core.forum_hashes import kbs as hashes
from core.settings.kbs import DIGEST_SIZE, FLAGS, GROUP_BITS, NICKNAME_SIZE, USERID_SIZE, Layout
from services.sources.forums.bars import Bar
from services.sources.forums.records import Record

USERID = re.compile("[A-Za-z][A-Za-z0-9]{0,11}")
# Bits of `userlevel`, and one of `flags`.
MAY_SIGN_IN, MAY_POST, ON_A_BREAK = 0x1, 0x8, 0x4

_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


@dataclass(frozen=True)
class Userec:
    data: bytes = field(repr=False)
    layout: Layout

    @property
    def is_blank(self) -> bool:
        """Never used. When KBS frees a slot, it leaves the times and the hash."""
        return not self.data.strip(b"\0")

    @property
    def is_free(self) -> bool:
        return self.data[0] == 0

    @property
    def userid(self) -> str:
        """Empty if the slot is free, or holds what KBS would not give as an ID."""
        text = self._text(0, USERID_SIZE).decode("latin1")
        return text if USERID.fullmatch(text) else ""

    @property
    def is_member(self) -> bool:
        # Telnet lets anyone in as the guest.
        return self.userid.lower() not in ("", "guest")

    @property
    def first_login(self) -> int:
        return self._number(self.layout.firstlogin, self.layout.time_size)

    @property
    def last_login(self) -> int:
        return self._number(self.layout.lastlogin, self.layout.time_size)

    @property
    def level(self) -> int:
        return self._number(self.layout.userlevel)

    @property
    def digest(self) -> bytes:
        return self.data[self.layout.md5passwd :][:DIGEST_SIZE]

    @property
    def old_hash(self) -> str:
        """While there is one, KBS ignores the digest."""
        start = self.layout.passwd
        return self._text(start, self.layout.passwd_size).decode("latin1") if start else ""

    @property
    def identity(self) -> str:
        """Slots and IDs are both given out again."""
        return f"{self.first_login} {self.userid.lower()}"

    def was_freed_of(self, first_login: int) -> bool:
        """Whether KBS removed from it the member who joined then."""
        return self.is_free and not self.is_blank and self.first_login == first_login

    def record(self, uid: int, charset: str) -> Record:
        groups = [name for name, bit in GROUP_BITS.items() if self.level & bit]
        if "approved" not in groups:
            groups.append("unapproved")
        # A full field can end in half a character.
        nickname = self._text(self.layout.username, NICKNAME_SIZE).decode(charset, "ignore")
        return Record(
            id=str(uid),
            username=self.userid,
            email="",
            email_verified=False,
            password=self._hash(),
            salt=self.userid,
            bar=self._bar(),
            joined=self.identity,
            groups={name: name for name in groups},
            details={
                "display_name": _COLOUR.sub("", nickname),
                "posts": str(self._number(self.layout.numposts, signed=True)),
                "joined": str(self.first_login if self.first_login < 2**32 else 0),
                "muted": not self.level & MAY_POST,
            },
        )

    def _hash(self) -> str:
        if self.old_hash:
            return self.old_hash if hashes.is_crypt(self.old_hash) else ""
        return self.digest.hex() if any(self.digest) else ""

    def _bar(self) -> Bar | None:
        if self.level & MAY_SIGN_IN:
            return None
        return Bar.FROZEN if self.data[FLAGS] & ON_A_BREAK else Bar.BANNED

    def _text(self, start: int, size: int) -> bytes:
        return self.data[start : start + size].partition(b"\0")[0]

    def _number(self, start: int, size: int = 4, *, signed: bool = False) -> int:
        return int.from_bytes(self.data[start : start + size], "little", signed=signed)
