"""The forum's part of `paifang doctor`."""

from collections.abc import Iterator
from itertools import islice

from core.settings.forum import ForumSettings
from services.check_result import CheckResult, fail, ok
from services.sources.details import line
from services.sources.forums import recheck
from services.sources.forums.members import Members
from services.sources.forums.records import Record
from services.sources.forums.stores import store_of


def check(forum: ForumSettings | None) -> Iterator[CheckResult]:
    if forum is None:
        yield ok("No forum database is configured.")
    else:
        yield from store_of(forum).check(_for_the_command)


def _for_the_command(reader: Members, sample: list[Record]) -> Iterator[CheckResult]:
    """The page lists every group, and has no time to look for every member."""
    if groups := {key: name for record in sample for key, name in record.groups.items()}:
        named = (key if key == name else f"{key} = {name}" for key, name in sorted(groups.items()))
        listed = ", ".join(line(group, 80) for group in islice(named, 30))
        yield ok(f"The newest members' groups, by ID: {listed}.")
    census = recheck.take_census(reader, apply=False)
    found = census.checked - len(census.missing)
    what = f"The forum has {found} of the {census.checked} members who hold a sign-in or a grant."
    fix = (
        "If this is the right database, end the others' access with"
        " `paifang forum recheck --trust-removals`."
    )
    yield fail(what, fix) if census.is_doubtful else ok(what)
