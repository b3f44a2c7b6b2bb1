"""The one mechanism: it builds queries from a kind's description, and runs them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Row, bindparam, text

from core import clock, forum_hashes, passwords
from core.settings.forum import ForumSettings
from core.text import comparison_key, is_storable
from services.sources.forums import connection
from services.sources.forums.bars import Bar
from services.sources.forums.connection import ForumError
from services.sources.forums.kinds import kind_of
from services.sources.forums.members import Members
from services.sources.forums.records import MAX_TEXT_LENGTH, Codec, Record

# Of rows that the forum's collation takes for the same text.
MAX_MATCHES = 20

# MySQL's numbers for a failure of the connection, and not of one statement.
_CLIENT_ERRORS = range(2000, 3000)
_MISSING = (connection.NO_COLUMN, connection.NO_TABLE, connection.TABLE_DENIED)
# A country code has no zero before it, since each further spelling would get its own guesses.
_NUMBER = re.compile(r"([1-9][0-9]{0,2}-)?[0-9]{1,12}")
_PLAIN = re.compile(r"[A-Za-z0-9_.@-]+( [A-Za-z0-9_.@-]+)*")


class Reader(Members):
    def __init__(self, forum: ForumSettings, link: Connection) -> None:
        self.forum, self._link = forum, link
        self.kind = kind_of(forum)
        self.codec = Codec(forum, self.kind)
        self.prefix = self.kind.default_prefix if forum.prefix is None else forum.prefix
        self.ucenter = forum.ucenter_prefix
        if self.ucenter is None:
            self.ucenter = f"{self.prefix}ucenter_"

    def named(self, name: str) -> list[Record]:
        """Those whom the forum's collation matches, which may ignore accents and much else."""
        return self._matching(self.kind.by_name, "username", name)

    def with_email(self, email: str) -> list[Record]:
        return self._matching(self.kind.by_email, "email", email)

    def numbered(self, number: str) -> list[list[Record]]:
        queries = self.kind.by_number if _NUMBER.fullmatch(number) else ()
        found = [[row[0] for row in self.if_readable(sql, login=number)] for sql in queries]
        among = f"{self.kind.columns['id']} IN :ids"
        return [self._members(among, ids=ids[:MAX_MATCHES]) for ids in found if ids]

    def with_ids(self, ids: Sequence[str]) -> dict[str, Record]:
        stored = [self.codec.stored(member_id) for member_id in ids]
        records = self._members(f"{self.kind.columns['id']} IN :ids", joined=True, ids=stored)
        self.add_groups(records)
        self.add_details(records)
        return {record.id: record for record in records}

    def newest(self, count: int) -> list[Record]:
        last = f"ORDER BY {self.kind.columns['id']} DESC LIMIT :count"
        return self._members("1 = 1", last, joined=True, count=count)

    def password_bar(self, record: Record, login: str) -> Bar | None:
        sql = self.kind.password_bar
        by_email = comparison_key(login) == comparison_key(record.email)
        rows = self.if_readable(sql, id=record.id, by_email=by_email) if sql else ()
        return self.codec.bar(rows[0][0]) if rows else None

    def add_groups(self, records: Sequence[Record]) -> None:
        if not (self.kind.groups and records):
            return
        by_id = {record.id: record for record in records}
        ids = [self.codec.stored(member_id) for member_id in by_id]
        for member_id, group_id, name in self.run(self.kind.groups, ids=ids):
            if record := by_id.get(self.codec.text(member_id)):
                record.groups[self.codec.text(group_id)] = self.codec.plain("group", name)

    def add_details(self, records: Sequence[Record]) -> dict[str, ForumError]:
        """In one query if all can be read, and else each by itself. Returns those that cannot."""
        site_url = self.forum.site_url
        wanted = {
            name: choices
            for name, choices in self.kind.details.items()
            if site_url or not name.endswith("_url")
        }
        for record in records if site_url and self.kind.profile_page else ():
            record.details["profile_url"] = self.codec.profile_page(record)
        best = {name: choices[0] for name, choices in wanted.items()}
        if not (records and wanted and self._try_adding(records, best)):
            return {}
        unread = {}
        for name, choices in wanted.items():
            for sql in choices:
                if not (error := self._try_adding(records, {name: sql})):
                    break
            if error:
                unread[name] = error
        return unread

    def count(self, limit: int) -> int:
        sql = f"SELECT COUNT(*) FROM ({self._names(limit)}) AS counted"  # noqa: S608
        return int(self.run(sql)[0][0])

    def names(self, limit: int) -> list[str]:
        return [self.codec.plain("username", row[0]) for row in self.run(self._names(limit))]

    def all_groups(self) -> dict[str, str]:
        rows = self.if_readable(self.kind.all_groups) if self.kind.all_groups else ()
        return {self.codec.text(key): self.codec.plain("group", name) for key, name in rows}

    def seen_from(self) -> str:
        user = self.run("SELECT USER()")[0][0] if self.forum.is_mysql else ""
        return str(user).rpartition("@")[2]

    def has_hash(self, record: Record) -> bool:
        return forum_hashes.recognises(self.kind.hash_scheme, record.password, record.salt)

    def proved(self, record: Record, password: str) -> Record | None:
        hashed = self.kind.hash_scheme, record.password, record.salt
        is_right = passwords.verify_forum_password(*hashed, password, self.forum.charset)
        return record if is_right else None

    def prefixed(self, sql: str) -> str:
        return sql.format(prefix=self.prefix, ucenter=self.ucenter)

    def run(self, sql: str, **values: object) -> Sequence[Row[*tuple[Any, ...]]]:
        statement = text(self.prefixed(sql))
        if "ids" in values:
            statement = statement.bindparams(bindparam("ids", expanding=True))
        now = clock.now()
        values |= {"now": clock.unix(now), "utc_now": now.replace(tzinfo=None)}
        with connection.reporting():
            return self._link.execute(statement, values).all()

    def if_readable(self, sql: str, **values: object) -> Sequence[Row[*tuple[Any, ...]]]:
        try:
            return self.run(sql, **values)
        except ForumError as error:
            if error.number in connection.UNREADABLE:
                return ()
            raise

    def _names(self, limit: int) -> str:
        """Bots and the guest have no password."""
        kind = self.kind
        return (
            f"SELECT {kind.columns['username']} AS name FROM {kind.tables}"  # noqa: S608
            f" WHERE {kind.has_joined} AND {kind.columns['password']} <> '' LIMIT {limit}"
        )

    def _try_adding(
        self, records: Sequence[Record], details: Mapping[str, str]
    ) -> ForumError | None:
        by_id, member_id = {record.id: record for record in records}, self.kind.columns["id"]
        columns = ", ".join(f"({sql}) AS {name}" for name, sql in details.items())
        try:
            rows = self.run(
                f"SELECT {member_id}, {columns} FROM {self.kind.tables}"  # noqa: S608
                f" WHERE {member_id} IN :ids",
                ids=[self.codec.stored(each) for each in by_id],
                site_url=self.forum.site_url,
            )
        except ForumError as error:
            # A crashed table costs only its figure. An outage must not pass for having none.
            if not error.number or error.number in _CLIENT_ERRORS:
                raise
            return error
        for row in rows:
            if record := by_id.get(self.codec.text(row[0])):
                record.details |= self.codec.details(row._mapping)
        return None

    def _matching(self, condition: str, column: str, login: str) -> list[Record]:
        if not (0 < len(login) <= MAX_TEXT_LENGTH and is_storable(login)):
            return []
        condition = condition or f"{self.kind.columns[column]} = :login"
        try:
            return self._members(
                condition,
                f"LIMIT {MAX_MATCHES}",
                login=self.codec.stored(login, column),
                typed=self.codec.stored(login),
                key=self.codec.stored(comparison_key(login), column),
                is_plain=bool(_PLAIN.fullmatch(login)),
            )
        except ForumError as error:
            # Nobody has a name that the table cannot hold, such as an emoji in GBK.
            if error.text_does_not_fit and not login.isascii():
                return []
            raise

    def _members(
        self, condition: str, clauses: str = "", *, joined: bool = False, **values: object
    ) -> list[Record]:
        kind = self.kind
        columns = ", ".join(f"({sql}) AS {name}" for name, sql in kind.columns.items())
        where = f"({condition}) AND {kind.has_joined}" if joined else condition
        try:
            rows = self.run(
                f"SELECT {'*' if kind.open_ended else columns} FROM {kind.tables}"  # noqa: S608
                f" WHERE {where} {clauses}",
                **values,
            )
        except ForumError as error:
            if kind.fallback is None or error.number not in _MISSING:
                raise
            self.kind = kind.fallback
            return self._members(condition, clauses, joined=joined, **values)
        if rows and (lacking := kind.columns.keys() - {name.lower() for name in rows[0]._fields}):
            raise ForumError(LookupError(f"no such column: {', '.join(sorted(lacking))}"))
        return [record for row in rows if (record := self.codec.record(row._mapping))]


@contextmanager
def reading(forum: ForumSettings) -> Iterator[Reader]:
    with connection.connect(forum.url) as link:
        yield Reader(forum, link)
