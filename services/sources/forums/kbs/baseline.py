"""What the file was like when it was last sound. Nothing in it says that it is whole, or ours."""

import zlib
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Self

from sqlalchemy import exists, select

from core import clock
from core.i18n import _
from core.settings.forum import ForumSettings
from core.settings.kbs import Layout
from core.storage.database import db, insert_if_new
from models import SiteSetting, User
from services.sources.forums import SOURCE
from services.sources.forums.kbs.index import Index
from services.sources.forums.kbs.passwds import Passwds, Refused
from services.sources.forums.kbs.userec import Userec

ROW = "kbs_baseline"
SPREAD = 24
# So many wiped slots are damage. As many are watched at each end, where a failed copy shows.
WIPED = 3
# So many may have been deleted by hand, by zeroing their slots. More are a hole in the file.
MAX_ZEROED = 50
# So many may join a BBS of one or two members between two readings, within so long.
MAX_NEWCOMERS, NEW_SECONDS = 3, 7 * 24 * 3600


@dataclass(frozen=True)
class Baseline:
    url: str
    size: int
    offsets: dict[str, int]
    members: int
    # A slot, when its member joined, and a checksum of who they are.
    witnesses: list[list[int]]

    @classmethod
    def of(cls, forum: ForumSettings, file: Passwds, index: Index) -> Self:
        layout, taken = index.layout, list(index.taken())
        chosen = {*taken[:WIPED], *taken[:: len(taken) // SPREAD + 1], *taken[-WIPED:]}
        slots = {uid: file.userec(uid, layout) for uid in sorted(chosen)}
        noted = [[uid, it.first_login, _mark(it)] for uid, it in slots.items() if it.is_member]
        return cls(forum.url, file.size, layout.model_dump(exclude_none=True), len(taken), noted)

    @classmethod
    def stored(cls, forum: ForumSettings) -> Self | None:
        value = db.session.scalar(select(SiteSetting.value).filter_by(name=ROW))
        # An operator who is still looking for the right folder has no accounts to protect.
        if value and (value["url"] == forum.url or _has_accounts()):
            return cls(**value)
        return None

    def store(self) -> None:
        insert_if_new(SiteSetting, name=ROW, value=asdict(self))
        db.session.get_one(SiteSetting, ROW).value = asdict(self)

    @property
    def layout(self) -> Layout:
        return Layout.model_validate(self.offsets)

    def cut_short(self, file: Passwds) -> Refused:
        what = _(
            ".PASSWDS is cut short: it has %(size)d bytes, and had %(before)d.",
            size=file.size,
            before=self.size,
        )
        return Refused(what, _fix())

    def unchanged(self, file: Passwds, layout: Layout) -> list[Userec]:
        """The witnesses' slots, or none if any has lost its member."""
        slots = [(file.userec(uid, layout), mark) for uid, _joined, mark in self.witnesses]
        return (
            [slot for slot, _noted in slots] if all(_mark(it) == mark for it, mark in slots) else []
        )

    def check(self, file: Passwds, index: Index) -> None:
        """A file that was converted to a new layout passes."""
        if file.size // index.layout.record_size < self.size // self.offsets["record_size"]:
            raise self.cut_short(file)
        # The slots that show this to be the same file, and those that do not.
        shown: dict[int, Userec] = {}
        lost: dict[int, Userec] = {}
        for uid, joined, mark in self.witnesses:
            slot = file.userec(uid, index.layout)
            (shown if _mark(slot) == mark or slot.was_freed_of(joined) else lost)[uid] = slot
        if lost and (self._is_damaged(shown, lost) or self._is_anothers(file, index, shown)):
            what = _(
                ".PASSWDS is damaged, an old copy, or another BBS's: of %(all)d members who were"
                " noted in it, it lacks %(lost)d.",
                all=len(self.witnesses),
                lost=len(lost),
            )
            raise Refused(what, _fix())

    def _is_damaged(self, shown: dict[int, Userec], lost: dict[int, Userec]) -> bool:
        between = range(min(shown, default=0), max(shown, default=0))
        zeroed = [uid for uid, slot in lost.items() if slot.is_blank and uid in between]
        # Each witness stands for its share of the members.
        if len(zeroed) * self.members > MAX_ZEROED * len(self.witnesses):
            zeroed = []
        rest = [slot for uid, slot in lost.items() if uid not in zeroed]
        wiped = [slot for slot in rest if slot.is_blank or not (slot.is_free or slot.userid)]
        return len(rest) > max(1, len(shown)) or len(wiped) >= WIPED

    def _is_anothers(self, file: Passwds, index: Index, shown: dict[int, Userec]) -> bool:
        """Every BBS has a SYSOP. With no other witness left, the rest must pass for newcomers."""
        if any(slot.userid.lower() != "sysop" for slot in shown.values()):
            return False
        slots = (file.userec(uid, index.layout) for uid in index.taken() if uid not in shown)
        joined = (slot.first_login for slot in slots if slot.is_member)
        times = list(islice(joined, MAX_NEWCOMERS + 1))
        latest = max(noted for _uid, noted, _checksum in self.witnesses)
        lately = clock.unix(clock.after(-NEW_SECONDS))
        return (
            len(times) > MAX_NEWCOMERS
            or any(0 < time < latest for time in times)
            # One may be the member who is missed, renamed or with another date.
            or sum(time < lately for time in times) > 1
        )


def _mark(slot: Userec) -> int:
    return zlib.crc32(slot.identity.encode())


def _has_accounts() -> bool:
    return bool(db.session.scalar(select(exists().where(User.source == SOURCE))))


def _fix() -> str:
    return _(
        "Run `miscd flush` at the BBS, or put the right file back. If this file is right, run"
        " `paifang forum recheck --trust-removals`."
    )
