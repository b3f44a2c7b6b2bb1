"""The rows of an import, checked in a temporary table and then copied to `users` at once.

The table keeps them out of our memory, takes no lock that a server waits for, and goes with the
connection however the process ends.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import sqlalchemy as sa

from core import clock
from core.storage.database import db
from models import AccountType, User
from models.base import UtcDateTime
from services.accounts.importing.members import Member, Outcome, shown_name

_ACCOUNT = ("sub", "username", "username_key", "email", "email_key", "password_hash")

_staged = sa.Table(
    "staged_members",
    sa.MetaData(),
    sa.Column("line", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("is_disabled", sa.Boolean),
    *(sa.Column(name, sa.Text) for name in ("outcome", "notes", *_ACCOUNT)),
    prefixes=["TEMPORARY"],
)
_row = _staged.c
_is_new = _row.outcome == Outcome.NEW


class Tally(NamedTuple):
    new: int
    disabled: int
    without_email: int
    present: int
    skipped: int
    robots: int


class Remark(NamedTuple):
    line: int
    name: str
    is_skipped: bool
    text: str


class Stage:
    def __init__(self) -> None:
        self._connection = db.session.connection()
        # Not back to the pool, with its tables and settings.
        self._connection.detach()
        self._is_sqlite = db.engine.name == "sqlite"
        if self._is_sqlite:
            self._run("PRAGMA temp_store = FILE")
            # The driver would begin with IMMEDIATE, which locks the live database too.
            self._run("BEGIN DEFERRED")
        _staged.create(self._connection)

    def add(self, members: list[Member]) -> None:
        self._connection.execute(_staged.insert(), [vars(member) for member in members])

    def check(self, knows_bans: bool) -> None:
        """Settle which rows get their name and email. Accounts come first, then earlier rows."""
        for key in ("username_key", "email_key"):
            self._run(f"CREATE INDEX staged_{key} ON staged_members ({key}, line)")
        self._run("ANALYZE staged_members")

        same_name = sa.and_(User.username_key == _row.username_key, User.source.is_(None))
        same_email = sa.and_(User.email_key == _row.email_key, User.source.is_(None))
        skip = {"outcome": Outcome.SKIPPED, "email_key": None}
        no_email = {"email": None, "email_key": None}

        line = _first_line_with("username_key")
        self._mark(line < _row.line, notes=_about(line, "has the same name."), **skip)
        self._mark(
            sa.exists().where(User.sub == _row.sub) | sa.exists().where(same_name, same_email),
            outcome=Outcome.PRESENT,
            notes="",
        )
        self._mark(sa.exists().where(same_name), notes="Another account has this name.", **skip)
        note = "Another account has this email, so this one has none."
        self._mark(sa.exists().where(same_email), notes=_also(note), **no_email)
        line = _first_line_with("email_key")
        also = _also(_about(line, "has the same email, so this account has none."))
        self._mark(line < _row.line, notes=also, **no_email)
        self._mark(
            sa.exists().where(User.username_key == _row.username_key, User.source.is_not(None)),
            notes=_also("A live forum account has this name. Apps will see two different people."),
        )
        if knows_bans:
            self._compare_bans(User.sub == _row.sub, same_name & same_email)
        if self._is_sqlite:
            self._run("COMMIT")

    def remarks(self) -> Iterator[Remark]:
        query = sa.select(_row.line, _row.username, _row.outcome, _row.notes)
        query = query.where(_row.notes != "").order_by(_row.line).execution_options(yield_per=1000)
        with self._connection.execute(query) as rows:
            for line, name, outcome, notes in rows:
                yield Remark(line, shown_name(name), outcome == Outcome.SKIPPED, notes.strip())

    def tally(self) -> Tally:
        kinds = [
            _is_new,
            _is_new & _row.is_disabled,
            _is_new & _row.email.is_(None),
            *(_row.outcome == kind for kind in (Outcome.PRESENT, Outcome.SKIPPED, Outcome.ROBOT)),
        ]
        counts = sa.select(*(sa.func.count().filter(kind) for kind in kinds)).select_from(_staged)
        return Tally._make(self._connection.execute(counts).one())

    def add_accounts(self, record: Callable[[], None]) -> float:
        """Commit the new rows, with whatever `record` adds. Returns the seconds that it took."""
        # In the order of the one index that SQLite cannot rebuild, and sorted before the lock.
        wanted = sa.select(*_row[_ACCOUNT], _row.is_disabled).where(_is_new).order_by(_row.sub)
        creation = wanted.into("ready_members", temporary=True)
        self._connection.execute(creation)
        ready = creation.table.c
        disabled_at = sa.case((ready.is_disabled, sa.literal(clock.now(), UtcDateTime)))
        accounts = sa.select(*ready[_ACCOUNT], sa.literal(AccountType.USER.value), disabled_at)
        columns = [*_ACCOUNT, "account_type", "disabled_at"]
        is_bulk = self._is_sqlite and self._count(creation.table) > self._count(User) / 10

        if self._is_sqlite:
            # The checkpoint holds nobody up, so it is made below and not timed.
            self._run("PRAGMA wal_autocheckpoint = 0")
            self._run("BEGIN IMMEDIATE")
        started = time.monotonic()
        with self._indexes_set_aside(is_bulk):
            self._connection.execute(sa.insert(User).from_select(columns, accounts))
        record()
        if not self._is_sqlite:
            # A pooler keeps the server's connection, and its tables, after ours has gone.
            self._run("DROP TABLE staged_members, ready_members")
        db.session.commit()
        seconds = time.monotonic() - started
        if self._is_sqlite:
            db.session.execute(sa.text("PRAGMA wal_checkpoint(PASSIVE)"))
        return seconds

    @contextmanager
    def _indexes_set_aside(self, is_worthwhile: bool) -> Iterator[None]:
        """SQLite builds an index far faster than it grows one. Readers see neither step."""
        query = sa.text(
            "SELECT name, sql FROM sqlite_master"
            " WHERE type = 'index' AND tbl_name = 'users' AND sql IS NOT NULL"
        )
        indexes = self._connection.execute(query).all() if is_worthwhile else []
        for name, _ in indexes:
            self._run(f'DROP INDEX "{name}"')
        yield
        for _, definition in indexes:
            self._run(definition)

    def _compare_bans(self, *same_person: sa.ColumnElement[bool]) -> None:
        """An account that is already here is never changed, so a difference is only reported."""
        differs = User.disabled_at.is_not(None) != _row.is_disabled
        note = sa.case(
            (_row.is_disabled, "The forum keeps this member out, but the account is enabled."),
            else_="The forum admits this member, but the account is disabled.",
        )
        found = sa.or_(*(sa.exists().where(same, differs) for same in same_person))
        update = _staged.update().where(_row.outcome == Outcome.PRESENT, found)
        self._connection.execute(update.values(notes=note))

    def _mark(self, condition: sa.ColumnElement[bool], **values: object) -> None:
        self._connection.execute(_staged.update().where(_is_new, condition).values(values))

    def _count(self, table: Any) -> int:
        return self._connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()

    def _run(self, statement: str) -> None:
        self._connection.exec_driver_sql(statement)


def _first_line_with(key: str) -> sa.ColumnElement[int]:
    other = _staged.alias()
    return sa.select(sa.func.min(other.c.line)).where(other.c[key] == _row[key]).scalar_subquery()


def _about(line: sa.ColumnElement[int], text: str) -> sa.ColumnElement[str]:
    return "Line " + sa.cast(line, sa.Text) + f" {text}"


def _also(note: str | sa.ColumnElement[str]) -> sa.ColumnElement[str]:
    return _row.notes.concat(" ").concat(note)
