"""What signing in, the recheck and the admin's page ask of a forum, wherever it keeps members."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence

from core.settings.forum import ForumSettings
from models import User
from services.check_result import CheckResult
from services.sources.forums.bars import Bar
from services.sources.forums.records import Record

SAMPLE_SIZE = 200


class Members(ABC):
    """Reading raises `ForumError`. What is not abstract is what a forum may lack."""

    forum: ForumSettings

    @abstractmethod
    def named(self, name: str) -> list[Record]: ...

    def with_email(self, email: str) -> list[Record]:
        return []

    def numbered(self, number: str) -> list[list[Record]]:
        """For each kind of number that the forum lets members sign in with, those who have it."""
        return []

    @abstractmethod
    def with_ids(self, ids: Sequence[str]) -> dict[str, Record]:
        """With their groups and details."""

    def has_removed(self, user: User) -> bool:
        """Whether it keeps a trace of deleting this member, which no damage would leave."""
        return False

    @abstractmethod
    def newest(self, count: int) -> list[Record]: ...

    def add_groups(self, records: Sequence[Record]) -> None:
        return

    def add_details(self, records: Sequence[Record]) -> Mapping[str, Exception]:
        """Returns those that cannot be read."""
        return {}

    def password_bar(self, record: Record, login: str) -> Bar | None:
        return None

    @abstractmethod
    def count(self, limit: int) -> int: ...

    def names(self, limit: int) -> list[str]:
        """More of them than the newest have, in which a wrong encoding might show."""
        return []

    @abstractmethod
    def all_groups(self) -> dict[str, str]:
        """Names by ID."""

    def seen_from(self) -> str:
        """This host, as the forum's database calls it."""
        return ""

    # The rest may be called once the reading is over.

    @abstractmethod
    def has_hash(self, record: Record) -> bool: ...

    @abstractmethod
    def proved(self, record: Record, password: str) -> Record | None:
        """The member, if this is their password."""

    def catch_up(self) -> None:
        """Do now what looking for an unknown name would have had to."""
        return

    def remember(self) -> None:
        """Store what will tell this forum from a damaged copy of it. The caller commits."""
        return


# What is checked last, of a forum that could be read. It gets the newest members.
Sequel = Callable[[Members, list[Record]], Iterable[CheckResult]]
