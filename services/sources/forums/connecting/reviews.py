"""What the admin sees of a forum before saving it: its members, and what saving would do."""

from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from core.i18n import _
from core.serving import waiting
from core.settings.forum import ForumSettings
from models import User
from services.check_result import CheckResult
from services.site.connections import FORUM
from services.sources.details import line
from services.sources.forums import SOURCE, bridge, rights
from services.sources.forums.connecting import accounts
from services.sources.forums.connecting.accounts import Comparison
from services.sources.forums.connecting.database import Database
from services.sources.forums.members import Members
from services.sources.forums.records import Record
from services.sources.forums.stores import store_of

# Counting further could take longer than a query may.
MAX_COUNT = 200_000
NAMES_READ, NAMES_SHOWN = 2000, 6
# Of so few members, most may well be admins.
FEW_MEMBERS = 5
MAX_WAITING = 4


@dataclass
class Review:
    forum: ForumSettings
    findings: list[CheckResult] = field(default_factory=list)
    is_readable: bool = False
    member_count: int = 0
    names: list[str] = field(default_factory=list)
    # Names by ID.
    groups: dict[str, str] = field(default_factory=dict)
    # The groups that most of the newest members are in.
    common_groups: set[str] = field(default_factory=set)
    comparison: Comparison = field(default_factory=Comparison)
    # The admin, if their account is a member's and this forum has that member.
    own_record: Record | None = None
    seen_from: str = ""

    @property
    def software(self) -> str:
        return store_of(self.forum).software

    @property
    def has_bridge(self) -> bool:
        return bridge.exists_for(self.forum)

    @property
    def has_uncounted(self) -> bool:
        return self.member_count >= MAX_COUNT

    @property
    def can_write(self) -> bool:
        return any(finding.field == rights.USER for finding in self.findings)

    @property
    def has_moved(self) -> bool:
        """Whether these are other tables than the ones in force."""
        saved = FORUM.current()
        return saved is None or (saved != self.forum and _place(saved) != _place(self.forum))

    @property
    def concerns(self) -> dict[str, str]:
        """By name, what the admin must accept before these settings take the saved ones' place."""
        return dict(self._concerns(FORUM.current())) if self.is_readable else {}

    def _concerns(self, saved: ForumSettings | None) -> Iterator[tuple[str, str]]:
        if self.comparison.is_another_forum or (self.has_moved and self.comparison.unmatched):
            yield "other_forum", _("Save, and cut off the accounts that this forum does not have")
        if self.can_write and (saved is None or saved.url != self.forum.url):
            yield "writable", _("I cannot make a read-only user. Go on with this one")
        if saved and bridge.is_installed() and _address(saved) != _address(self.forum):
            text = _("Turn the bridge off until I have installed and tested it again")
            yield "bridge", text
        if not all(finding.ok for finding in self.findings):
            yield "failure", _("Save, although a check has failed")
        yield from self._group_concerns(None if self.has_moved else saved)

    def _group_concerns(self, before: ForumSettings | None) -> Iterator[tuple[str, str]]:
        def newly_common(setting: str) -> dict[str, str]:
            added = set(getattr(self.forum, setting)) - set(getattr(before, setting, ()))
            return {key: self.groups.get(key, key) for key in sorted(added & self.common_groups)}

        for key, name in newly_common("admin_groups").items():
            text = _("Most members are in “%(name)s”. Make them all admins here", name=name)
            yield f"admins:{key}", text
        for key, name in newly_common("banned_groups").items():
            yield f"banned:{key}", _("Most members are in “%(name)s”. Keep them all out", name=name)


def of(forum: ForumSettings, actor: User) -> Review:
    review = Review(forum)
    users = accounts.holders() or (accounts.newest() if review.has_moved else [])

    def look_closer(reader: Members, newest: list[Record]) -> list[CheckResult]:
        review.member_count, review.names = reader.count(MAX_COUNT), _names(reader, newest)
        review.groups = reader.all_groups()
        review.common_groups = _common_groups(newest)
        review.comparison = accounts.compare(reader, users)
        review.own_record = accounts.member(reader, actor) if actor.source == SOURCE else None
        review.seen_from = reader.seen_from()
        review.is_readable = True
        return []

    with standing_aside():
        review.findings = list(store_of(forum).check(look_closer, on_trial=True))
    return review


def standing_aside() -> AbstractContextManager[None]:
    """A database that hangs must not hold up the sign-ins."""
    return waiting.aside({"forum set-up": MAX_WAITING})


def _place(forum: ForumSettings) -> tuple[object, ...]:
    database = Database.of(forum)
    tables = forum.kind, forum.prefix, forum.ucenter_prefix
    return database.host, database.port, database.name, *tables


def _address(forum: ForumSettings) -> tuple[str, str]:
    """What a bridge is made for."""
    return forum.kind, forum.site_url


def _names(reader: Members, newest: list[Record]) -> list[str]:
    """First those that would show a wrong encoding."""
    names = [record.username for record in newest if record.password]
    names += reader.names(NAMES_READ)
    return [line(name, 40) for name in sorted(dict.fromkeys(names), key=str.isascii)[:NAMES_SHOWN]]


def _common_groups(newest: list[Record]) -> set[str]:
    counts = Counter(key for record in newest for key in record.groups)
    most = len(newest) / 2 if len(newest) > FEW_MEMBERS else len(newest)
    return {key for key, count in counts.items() if count > most}
