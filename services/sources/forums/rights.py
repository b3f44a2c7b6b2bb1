"""Whether the forum's database user may read all that is needed, and do no more."""

import re
from collections.abc import Iterator

from sqlalchemy import make_url

from services.check_result import CheckResult, fail, ok, warn
from services.sources.forums import connection
from services.sources.forums.connection import ForumError
from services.sources.forums.kind import Extra
from services.sources.forums.reader import Reader

# The rest of the line is left alone: it can hold the password's hash.
_GRANT = re.compile(r"""GRANT (.+?) ON (?:\*|[`"](.+?)[`"])\.(\*|[`"])""")
_WRITING = re.compile(
    r"(^|, )(ALL PRIVILEGES|INSERT|UPDATE|DELETE|DROP|ALTER|CREATE(?! TEMPORARY)|FILE|SUPER)\b"
)
_WILDCARDS = {"%": ".*", "_": "."}


def check(reader: Reader) -> Iterator[CheckResult]:
    backend = make_url(reader.forum.url).get_backend_name()
    if backend == "sqlite":
        yield ok("The forum's file is opened read-only.")
    elif backend == "mysql":
        yield _verdict(_writable_in_mysql(reader))
        yield from (_grant(reader, it) for it in reader.kind.extras if _is_denied(reader, it))
    else:
        yield _verdict(_writable_in_postgresql(reader))


def _verdict(writable: list[str]) -> CheckResult:
    if not writable:
        return ok("The forum's database user can only read.")
    what = f"The forum's database user can write, by its rights on {', '.join(writable[:5])}."
    return fail(what, "Use one that has only SELECT.")


def _writable_in_mysql(reader: Reader) -> list[str]:
    """Other databases do not count. A stock MariaDB lets everyone write to `test`."""
    ours = {_database_of(reader, table)[0] for table in ("{prefix}", "{ucenter}")}
    lines = [reader.codec.text(row[0]) for row in reader.run("SHOW GRANTS")]
    writable = set()
    for grant in filter(None, map(_GRANT.match, lines)):
        rights, database, table = grant[1], grant[2] or "%", grant[3]
        # Only in a grant on a whole database is the name a pattern.
        pattern = _as_regex(database) if table == "*" else re.escape(database)
        if _WRITING.search(rights) and any(re.fullmatch(pattern, name) for name in ours):
            writable.add(grant[2] or "all databases")
    return sorted(writable)


def _writable_in_postgresql(reader: Reader) -> list[str]:
    rows = reader.run(
        """SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'p') AND nspname NOT IN ('pg_catalog', 'information_schema')
        AND has_table_privilege(c.oid, 'INSERT, UPDATE, DELETE, TRUNCATE') ORDER BY relname"""
    )
    return [row[0] for row in rows]


def _as_regex(like: str) -> str:
    parts = re.findall(r"\\?.", like)
    return "".join(_WILDCARDS.get(part) or re.escape(part[-1]) for part in parts)


def _is_denied(reader: Reader, extra: Extra) -> bool:
    if not reader.if_readable(extra.exists_if):
        return False
    try:
        reader.run(f"SELECT {extra.columns} FROM {extra.table} LIMIT 0")  # noqa: S608
    except ForumError as error:
        if error.number not in connection.UNREADABLE:
            raise
        return error.number in connection.DENIED
    return False


def _grant(reader: Reader, extra: Extra) -> CheckResult:
    database, table = _database_of(reader, extra.table)
    user, _, host = reader.codec.text(reader.run("SELECT CURRENT_USER()")[0][0]).rpartition("@")
    return warn(
        f"The forum's database user may not read {table}, so {extra.loss}.",
        f"Run: GRANT SELECT ON `{database}`.{table} TO '{user}'@'{host}';",
    )


def _database_of(reader: Reader, table: str) -> tuple[str, str]:
    """A table's database and its own name. A UCenter that is apart has both in its prefix."""
    database, _, name = reader.prefixed(table).rpartition(".")
    return database or reader.codec.text(reader.run("SELECT DATABASE()")[0][0]), name
