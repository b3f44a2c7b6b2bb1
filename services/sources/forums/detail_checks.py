"""What `paifang doctor` checks about members' profiles and standing."""

from collections.abc import Iterator, Sequence

from core.i18n import _
from services.check_result import CheckResult, warn
from services.scopes import Catalogue
from services.sources.forums import connection
from services.sources.forums.reader import Reader
from services.sources.forums.records import Record

# Some versions of a forum lack a figure, and `rights` names each table that is not granted.
_EXPECTED = (connection.NO_TABLE, connection.NO_COLUMN, connection.TABLE_DENIED)


def check(reader: Reader, sample: Sequence[Record]) -> Iterator[CheckResult]:
    for name, error in reader.add_details(sample[:1]).items():
        if error.number not in _EXPECTED:
            yield warn(
                _("Apps get no %(name)s: %(error)s.", name=name, error=error.detail.rstrip(".")),
                _("Grant SELECT on the whole of that table, or repair it if it is damaged."),
            )
    yield from check_scope()


def check_scope() -> Iterator[CheckResult]:
    if not Catalogue().gives_standing():
        yield warn(
            _("This site has its own scope named forum, so apps cannot ask for standing."),
            _("To offer the built-in one, move your apps to another name and remove yours."),
        )
