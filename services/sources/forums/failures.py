"""What an error from the forum's database means, and what to do about it."""

import re

from sqlalchemy import make_url

from core.settings.forum import ForumSettings
from services.check_result import CheckResult, fail
from services.sources.forums import connection
from services.sources.forums.connection import ForumError
from services.sources.forums.kinds import KINDS
from services.sources.forums.reader import Reader


def place(forum: ForumSettings) -> str:
    url = make_url(forum.url)
    host = url.query.get("unix_socket") or url.host
    return f"{url.database} at {host}" if host else str(url.database)


def of_connection(forum: ForumSettings, error: ForumError) -> CheckResult:
    url, said = make_url(forum.url), _said(forum, error)
    # PostgreSQL gives a failed connection no code.
    if error.number in connection.ACCESS_DENIED or re.search("authentication|role .* not", said):
        return fail(
            f"The forum's database denies access to {url.username}: {said}.",
            "Check the user and password in forum.url, and that the user may connect from here.",
        )
    if error.number == connection.NO_DATABASE or re.search("database .* not exist", said):
        what = f"There is no database {place(forum)}."
        return fail(what, "Correct the name at the end of forum.url.")
    if error.number == connection.DATABASE_DENIED:
        return fail(
            f"There is no database {place(forum)}, or {url.username} may not read it.",
            "Correct the name at the end of forum.url, or grant SELECT on it.",
        )
    return fail(
        f"Cannot connect to the forum's database, {place(forum)}: {said}.",
        "Check forum.url, that the database is running, and that no firewall is in the way.",
    )


def of_query(reader: Reader, error: ForumError) -> CheckResult:
    forum, said = reader.forum, _said(reader.forum, error)
    if forum.kind == "custom":
        fix = "It must be one SELECT with the columns id, username, email and password."
        return fail(f"forum.query fails: {said}.", fix)
    what = f"Cannot read the {reader.kind.title} tables: {said}."
    if error.number not in connection.UNREADABLE:
        return fail(what, "Check the database server's health and its log.")
    if better := _better_settings(reader):
        return fail(what, better)
    if error.number in connection.DENIED:
        return fail(what, "Grant SELECT on that table, or correct forum.prefix.")
    return fail(
        what,
        'Check forum.url and forum.kind. For another version of the forum, use kind = "custom".',
    )


def _better_settings(reader: Reader) -> str | None:
    found = _prefixes(reader, reader.forum.kind)
    if found and reader.prefix not in found:
        return "Set " + " or ".join(f'forum.prefix = "{prefix}"' for prefix in found) + "."
    if not found:
        other = next((kind for kind in KINDS if _prefixes(reader, kind)), None)
        return other and f'These tables look like forum.kind = "{other}".'
    if reader.forum.kind == "discuz" and "." not in str(reader.ucenter):
        found = _prefixes(reader, "ucenter")
        if reader.ucenter not in found:
            return f'Set forum.ucenter_prefix = "{found[0] if found else "DATABASE.uc_"}".'
    return None


def _prefixes(reader: Reader, kind: str) -> list[str]:
    table, column = KINDS[kind].landmark
    rows = reader.run(
        "SELECT table_name FROM information_schema.columns"
        " WHERE table_schema = DATABASE() AND column_name = :column",
        column=column,
    )
    names = [reader.codec.text(row[0]) for row in rows]
    return sorted(name.removesuffix(table) for name in names if name.endswith(table))


def _said(forum: ForumSettings, error: ForumError) -> str:
    password = make_url(forum.url).password
    return (error.detail.replace(password, "***") if password else error.detail).rstrip(".")
