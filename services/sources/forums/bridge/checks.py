"""The bridge's part of `paifang doctor`."""

from collections.abc import Iterator

from core.runtime import settings
from core.settings.forum import ForumSettings
from services.check_result import CheckResult, fail, ok, warn
from services.sources.forums import bridge
from services.sources.forums.connection import ForumError
from services.sources.forums.reader import reading

PAGE = "/admin/forum/bridge"
_WITH_QUESTIONS = "SELECT COUNT(*) FROM {ucenter}members WHERE secques <> ''"


def check(forum: ForumSettings | None) -> Iterator[CheckResult]:
    if forum is None or not bridge.exists_for(forum):
        return
    yield _state(forum)
    if bridge.takes_passwords() and (count := count_questions(forum)):
        first = "Turn" if bridge.is_installed() else "Install the bridge, and turn"
        yield warn(
            f"Members with a security question, which a password here gets past: {count}.",
            f"{first} forum passwords off at {PAGE}.",
        )


def count_questions(forum: ForumSettings) -> int:
    """How many members have a security question. The forum's own checks report an outage."""
    if forum.kind != "discuz":
        return 0
    try:
        with reading(forum) as reader:
            return int(reader.run(_WITH_QUESTIONS)[0][0])
    except ForumError:
        return 0


def _state(forum: ForumSettings) -> CheckResult:
    state = bridge.state()
    if bridge.is_installed():
        passwords = "on" if bridge.takes_passwords() else "off"
        return ok(f"The bridge passed its test at {bridge.url()}. Forum passwords are {passwords}.")
    # Run with no issuer set, a command may not know the port that the server has.
    moved = f" It was tested as {state.tested_at}, and here the issuer is {settings.issuer}."
    if state.refuses_passwords:
        return fail(
            "Members cannot sign in: the bridge awaits a new test, and forum passwords are off."
            + (moved if state.tested_at else ""),
            f"Download it and test it again at {PAGE}, or turn passwords on there.",
        )
    if state.tested_at:
        return warn(
            f"The bridge is off, as the forum's address or this site's has changed.{moved}",
            f"Download it and test it again at {PAGE}.",
        )
    needs = "" if forum.site_url else " It needs the forum's site_url."
    return ok(f"The bridge is not installed, so members type their passwords here.{needs}")
