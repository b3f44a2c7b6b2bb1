"""The members in `.PASSWDS`, once it has been found sound."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice

from core.forum_hashes import kbs as hashes
from core.settings.forum import ForumSettings
from core.settings.kbs import GROUPS
from models import User
from services.sources.forums.kbs import detection, passwds
from services.sources.forums.kbs.baseline import Baseline
from services.sources.forums.kbs.index import Index
from services.sources.forums.kbs.passwds import Passwds, Refused
from services.sources.forums.kbs.userec import USERID
from services.sources.forums.members import Members
from services.sources.forums.records import Record

# This process's latest, with the baseline of the version that it was made from.
_indexes: dict[str, tuple[Index, Baseline]] = {}
# Its latest refusal, with all that it rested on. Or any attempt to sign in would scan the file.
_refusals: dict[str, tuple[object, str, str]] = {}


class KbsReader(Members):
    def __init__(self, forum: ForumSettings, file: Passwds, baseline: Baseline | None) -> None:
        self.forum, self.file, self._stored = forum, file, baseline
        is_same_size = baseline and baseline.size == file.size
        self._expected = forum.stated_layout or (
            baseline.layout if baseline and is_same_size else None
        )
        if not ((kept := _indexes.get(forum.url)) and self._may_go_by(kept[0])):
            kept = self._survey()
        self.index, self._baseline = kept

    def named(self, name: str) -> list[Record]:
        if not USERID.fullmatch(name):
            return []
        records = self._records(self.index.slots_of(name))
        found = [record for record in records if record.username.lower() == name.lower()]
        if found or self._is_current:
            return found
        self.index, self._baseline = self._survey()
        return self.named(name)

    def with_ids(self, ids: Sequence[str]) -> dict[str, Record]:
        uids = (int(each) for each in ids if each.isdecimal())
        return {record.id: record for record in self._records(uids)}

    def has_removed(self, user: User) -> bool:
        uid = str(user.source_id)
        joined = (user.source_joined or "").partition(" ")[0]
        if not (uid.isdecimal() and joined.isdecimal()):
            return False
        return self.file.userec(int(uid), self.index.layout).was_freed_of(int(joined))

    def newest(self, count: int) -> list[Record]:
        """Those in the last slots, which is near enough."""
        return list(islice(self._records(self.index.taken_from_the_end()), count))

    def count(self, limit: int) -> int:
        return min(limit, len(list(self.index.taken())) - len(self.index.slots_of("guest")))

    def all_groups(self) -> dict[str, str]:
        return {name: name for name in GROUPS}

    def has_hash(self, record: Record) -> bool:
        return bool(record.password)

    def proved(self, record: Record, password: str) -> Record | None:
        forum = self.forum
        md5 = hashes.verify(record.password, record.salt, forum.magic, password, forum.charset)
        if md5 is None:
            return None
        return record if md5 == record.password else replace(record, next_password=md5)

    def catch_up(self) -> None:
        if not self._is_current:
            with passwds.opened(self.forum.passwds) as file:
                later = KbsReader(self.forum, file, self._stored)
                kept = (later.index, later._baseline) if later._is_current else later._survey()
            self.index, self._baseline = kept

    def remember(self) -> None:
        if self._is_current and self._baseline != self._stored:
            self._baseline.store()

    @property
    def _is_current(self) -> bool:
        return self.index.version == self.file.version

    def _may_go_by(self, index: Index) -> bool:
        """After a flush too, if the witnesses show that this is the same file, and sound."""
        if self._expected not in (None, index.layout):
            return False
        is_current = index.version == self.file.version
        if self._stored is None:
            return is_current
        if is_current:
            with suppress(Refused):
                self._stored.check(self.file, index)
                return True
            return False
        is_same_size = index.version.size == self._stored.size == self.file.size
        return is_same_size and detection.makes_sense(
            self._stored.unchanged(self.file, index.layout)
        )

    def _survey(self) -> tuple[Index, Baseline]:
        url, grounds = self.forum.url, (self.file.version, self._stored, self._expected)
        if (refusal := _refusals.get(url)) and refusal[0] == grounds:
            raise Refused(*refusal[1:])
        try:
            index = self._sound_index()
        except Refused as refused:
            _refusals[url] = grounds, refused.what, refused.fix
            raise
        kept = _indexes[url] = index, Baseline.of(self.forum, self.file, index)
        return kept

    def _sound_index(self) -> Index:
        file, stored = self.file, self._stored
        try:
            layout = self._expected or detection.detect(file, stored.layout if stored else None)
            index = detection.confirmed_index(file, layout)
        except Refused:
            if stored and file.size < stored.size:
                raise stored.cut_short(file) from None
            raise
        if stored:
            stored.check(file, index)
        return index

    def _records(self, uids: Iterable[int]) -> Iterator[Record]:
        for uid in uids:
            if (slot := self.file.userec(uid, self.index.layout)).is_member:
                yield slot.record(uid, self.forum.charset)


def forget_refusal(forum: ForumSettings) -> None:
    """For one who asks why, and may read another language than it was worded in."""
    _refusals.pop(forum.url, None)


@contextmanager
def reading(forum: ForumSettings, *, afresh: bool = False) -> Iterator[KbsReader]:
    baseline = None if afresh else Baseline.stored(forum)
    with passwds.opened(forum.passwds) as file:
        yield KbsReader(forum, file, baseline)
