"""What the file was like when it was last sound. Nothing in it says that it is whole, or ours."""

import zlib
from dataclasses import asdict, dataclass
from typing import Self

from sqlalchemy import exists, select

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
# So few may well leave together, though they are most of the members.
FEW = 3


@dataclass(frozen=True)
class Baseline:
    url: str
    size: int
    offsets: dict[str, int]
    # By slot, a checksum of who was in it.
    witnesses: dict[str, int]

    @classmethod
    def of(cls, forum: ForumSettings, file: Passwds, index: Index) -> Self:
        layout, taken = index.layout, list(index.taken())
        chosen = {*taken[:WIPED], *taken[:: len(taken) // SPREAD + 1], *taken[-WIPED:]}
        slots = {uid: Userec(file.slot(uid, layout.record_size), layout) for uid in sorted(chosen)}
        witnesses = {str(uid): _mark(slot) for uid, slot in slots.items() if slot.is_member}
        return cls(forum.url, file.size, layout.model_dump(exclude_none=True), witnesses)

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

    def check(self, file: Passwds, layout: Layout) -> list[Userec]:
        """Returns the witnesses' slots. A file that was converted to a new layout passes."""
        size = layout.record_size
        if file.size // size < self.size // self.offsets["record_size"]:
            raise self.cut_short(file)
        slots = {uid: Userec(file.slot(int(uid), size), layout) for uid in self.witnesses}
        lost = [slot for uid, slot in slots.items() if _mark(slot) != self.witnesses[uid]]
        wiped = [slot for slot in lost if slot.is_blank or not (slot.is_free or slot.userid)]
        are_most = len(lost) > max(FEW, len(slots) // 2) or len(lost) == len(slots) > 1
        if are_most or len(wiped) >= WIPED:
            what = _(
                ".PASSWDS is damaged, an old copy, or another BBS's: of %(all)d members who were"
                " noted in it, it lacks %(lost)d.",
                all=len(slots),
                lost=len(lost),
            )
            raise Refused(what, _fix())
        return [slot for slot in slots.values() if not slot.is_blank]


def _mark(slot: Userec) -> int:
    return zlib.crc32(slot.identity.encode())


def _has_accounts() -> bool:
    return bool(db.session.scalar(select(exists().where(User.source == SOURCE))))


def _fix() -> str:
    return _(
        "Run `miscd flush` at the BBS, or put the right file back. If this file is right, run"
        " `paifang forum recheck --trust-removals`."
    )
