"""Whether the forum's database user may read all that is needed, and do no more."""

import re
from collections.abc import Iterable, Iterator

from sqlalchemy import make_url

from core.i18n import _
from services.check_result import CheckResult, ok, warn
from services.site.connections import FORUM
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
# The field of the finding that the user can write.
USER = "user"


def check(reader: Reader) -> Iterator[CheckResult]:
    if make_url(reader.forum.url).get_backend_name() == "sqlite":
        yield ok(_("The forum's file is opened read-only."))
    elif reader.forum.is_mysql:
        yield _verdict(_writable_in_mysql(reader))
        yield from (_grant(reader, it) for it in reader.kind.extras if _is_denied(reader, it))
    else:
        yield _verdict(_writable_in_postgresql(reader))


def new_reader(user: str, host: str, password: str, databases: Iterable[str]) -> str:
    """The statements that make a user who can read these databases, and do nothing else."""
    account = _account(user, host)
    # In a grant on a whole database the name is a pattern.
    patterns = (re.sub(r"[_%\\]", r"\\\g<0>", name) for name in databases)
    grants = (f"GRANT SELECT ON {_name(pattern)}.* TO {account};" for pattern in patterns)
    return "\n".join([f"CREATE USER {account} IDENTIFIED BY {_text(password)};", *grants])


def _verdict(writable: list[str]) -> CheckResult:
    if not writable:
        return ok(_("The forum's database user can only read."))
    what = _(
        "The forum's database user can write, by its rights on %(places)s.",
        places=", ".join(writable[:5]),
    )
    # On the page, the admin has to accept this before saving.
    return CheckResult(not FORUM.is_in_config, what, _("Use one that has only SELECT."), field=USER)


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
            writable.add(grant[2] or _("all databases"))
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
    user, _at, host = reader.codec.text(reader.run("SELECT CURRENT_USER()")[0][0]).rpartition("@")
    what = _(
        "The forum's database user may not read %(table)s, so %(loss)s.",
        table=table,
        loss=_(extra.loss),
    )
    statement = f"GRANT SELECT ON {_name(database)}.{table} TO {_account(user, host)};"
    return warn(what, _("Run:"), command=statement)


def _account(user: str, host: str) -> str:
    return f"{_text(user)}@{_text(host)}"


def _text(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def _name(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _database_of(reader: Reader, table: str) -> tuple[str, str]:
    """A table's database and its own name. A UCenter that is apart has both in its prefix."""
    database, _dot, name = reader.prefixed(table).rpartition(".")
    return database or reader.codec.text(reader.run("SELECT DATABASE()")[0][0]), name
