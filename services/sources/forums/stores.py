"""Where a forum keeps its members: in a database, or in KBS's file. Only this module asks which."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

from core.settings.forum import ForumSettings
from services.check_result import CheckResult
from services.sources.forums import checks, connection, reader
from services.sources.forums.kbs import checks as kbs_checks
from services.sources.forums.kbs import reader as kbs_reader
from services.sources.forums.kinds import kind_of
from services.sources.forums.members import Members, Sequel


@dataclass(frozen=True)
class Tables:
    forum: ForumSettings

    @property
    def software(self) -> str:
        return kind_of(self.forum).title

    @property
    def figures(self) -> Mapping[str, str]:
        return kind_of(self.forum).figures

    def reading(self, *, afresh: bool = False) -> AbstractContextManager[Members]:
        return reader.reading(self.forum)

    def check(self, sequel: Sequel, *, on_trial: bool = False) -> Iterator[CheckResult]:
        connect = connection.connect_once if on_trial else connection.connect
        return checks.run(self.forum, connect, sequel)


@dataclass(frozen=True)
class PasswdsFile:
    forum: ForumSettings

    software = "KBS"

    @property
    def figures(self) -> Mapping[str, str]:
        return dict.fromkeys(("posts", "joined_at", "muted"), "")

    def reading(self, *, afresh: bool = False) -> AbstractContextManager[Members]:
        """`afresh` sets aside what `Members.remember` stored."""
        return kbs_reader.reading(self.forum, afresh=afresh)

    def check(self, sequel: Sequel, *, on_trial: bool = False) -> Iterator[CheckResult]:
        return kbs_checks.run(self.forum, sequel)


def store_of(forum: ForumSettings) -> Tables | PasswdsFile:
    return PasswdsFile(forum) if forum.is_kbs else Tables(forum)
