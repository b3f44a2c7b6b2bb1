"""What `paifang doctor` checks about the forum."""

import re
from collections.abc import Iterator
from contextlib import suppress

from sqlalchemy import make_url

from core import forum_hashes
from core.settings.forum import ForumSettings
from services.check_result import CheckResult, fail, ok, warn
from services.sources.forums import connection, recheck, rights
from services.sources.forums.connection import ForumError
from services.sources.forums.kinds import KINDS
from services.sources.forums.reader import Reader, reading
from services.sources.forums.records import Record, latin1_bytes, line

SAMPLE_SIZE = 200

_CHARSETS = {"gbk": "gbk", "gb2312": "gbk", "gb18030": "gbk", "big5": "big5", "latin1": "latin1"}


def check(forum: ForumSettings | None) -> Iterator[CheckResult]:
    if forum is None:
        yield ok("No forum database is configured.")
        return
    if not forum.site_url:
        what = "A member whom the forum bars is told why, but gets no link to it."
        yield warn(what, "Set forum.site_url to the forum's address.")
    try:
        with reading(forum) as reader:
            yield ok(f"Connected to the forum's database, {_place(forum)}.")
            yield from _check_contents(reader)
    except ForumError as error:
        yield _connection_failure(forum, error)


def _check_contents(reader: Reader) -> Iterator[CheckResult]:
    try:
        sample = reader.newest(SAMPLE_SIZE)
        reader.add_groups(sample)
        # An empty table would hide a missing column.
        reader.named("-"), reader.with_email("-"), reader.with_ids(["0"]), reader.numbered("0")
        if sample:
            reader.password_bar(sample[0], "")
    except ForumError as error:
        yield _query_failure(reader, error)
        return
    if not sample:
        yield fail("The forum has no members.", "Check forum.url and forum.prefix.")
        return
    yield ok(f"The {reader.kind.title} tables have every column that is needed.")
    if len({record.id for record in sample}) < len(sample):
        yield fail("Some IDs occur twice.", "Make forum.query give one row a member.")
    yield _hashes(reader, sample)
    if reader.forum.is_mysql and reader.forum.kind != "custom":
        yield _charset(reader, sample)
    yield from rights.check(reader)
    if groups := {key: name for record in sample for key, name in record.groups.items()}:
        listed = ", ".join(line(f"{key} = {groups[key]}", 80) for key in sorted(groups)[:30])
        yield ok(f"The newest members' groups, by ID: {listed}.")
    yield _census(reader)


def _hashes(reader: Reader, sample: list[Record]) -> CheckResult:
    hashed = [record for record in sample if record.password]

    def known_to(scheme: str) -> int:
        return sum(forum_hashes.recognises(scheme, each.password, each.salt) for each in hashed)

    known = known_to(reader.kind.hash_scheme)
    what = f"{known} of the newest {len(hashed)} password hashes are in a known format."
    # A few members sign in some other way, and have only a placeholder.
    if known and known >= 0.9 * len(hashed):
        return ok(what)
    if reader.forum.kind != "custom":
        return fail(what, "The others must set a new password at the forum.")
    better = [scheme for scheme in sorted(forum_hashes.SCHEMES) if known_to(scheme) > known]
    hint = f" These fit more of them: {', '.join(better)}." if better else ""
    return fail(what, f"Check forum.hash_scheme, and the query's salt column.{hint}")


def _charset(reader: Reader, sample: list[Record]) -> CheckResult:
    forum, kind = reader.forum, reader.kind
    sql = f"SELECT CHARSET({kind.columns['username']}) FROM {kind.tables} LIMIT 1"  # noqa: S608
    declared = str(reader.run(sql)[0][0])
    what = f"The forum's names are stored as {declared}, and forum.charset is {forum.charset}."
    if forum.latin1_tables and declared != "latin1":
        return fail(what, "Remove forum.latin1_tables.")
    if forum.latin1_tables:
        if any("\ufffd" in record.username for record in sample):
            return fail(what, "Set forum.charset to the encoding of the forum's pages.")
        return ok(what)
    if declared == "latin1" and (hidden := _hidden_charset(sample)):
        return fail(what, f'Set forum.charset = "{hidden}" and forum.latin1_tables = true.')
    expected = _CHARSETS.get(declared, "utf-8")
    # A forum with UTF-8 pages can talk to latin1 tables, and have the server convert.
    if forum.charset == expected or (declared, forum.charset) == ("latin1", "utf-8"):
        return ok(what)
    return fail(what, f'Set forum.charset = "{expected}".')


def _hidden_charset(sample: list[Record]) -> str | None:
    """The encoding of text that only passes for latin1, where accents seldom come in runs."""
    names = [each.username for each in sample if re.search("[^\0-\x7f]{2}", each.username)]
    for charset in ("utf-8", "gbk") if names else ():
        with suppress(UnicodeError):
            latin1_bytes(" ".join(names)).decode(charset)
            return charset
    return None


def _census(reader: Reader) -> CheckResult:
    census = recheck.take_census(reader, apply=False)
    found = census.checked - len(census.missing)
    what = f"The forum has {found} of the {census.checked} members who hold a sign-in or a grant."
    if not census.is_doubtful:
        return ok(what)
    return fail(
        what,
        "If this is the right database, end the others' access with"
        " `paifang forum recheck --trust-removals`.",
    )


def _place(forum: ForumSettings) -> str:
    url = make_url(forum.url)
    host = url.query.get("unix_socket") or url.host
    return f"{url.database} at {host}" if host else str(url.database)


def _connection_failure(forum: ForumSettings, error: ForumError) -> CheckResult:
    url, said = make_url(forum.url), _said(forum, error)
    # PostgreSQL gives a failed connection no code.
    if error.number in connection.ACCESS_DENIED or re.search("authentication|role .* not", said):
        return fail(
            f"The forum's database denies access to {url.username}: {said}.",
            "Check the user and password in forum.url, and that the user may connect from here.",
        )
    if error.number == connection.NO_DATABASE or re.search("database .* not exist", said):
        what = f"There is no database {_place(forum)}."
        return fail(what, "Correct the name at the end of forum.url.")
    if error.number == connection.DATABASE_DENIED:
        return fail(
            f"There is no database {_place(forum)}, or {url.username} may not read it.",
            "Correct the name at the end of forum.url, or grant SELECT on it.",
        )
    return fail(
        f"Cannot connect to the forum's database, {_place(forum)}: {said}.",
        "Check forum.url, that the database is running, and that no firewall is in the way.",
    )


def _query_failure(reader: Reader, error: ForumError) -> CheckResult:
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
