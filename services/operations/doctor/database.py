"""Paifang's own database."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from flask import Flask
from flask_babel import Babel
from sqlalchemy import Connection, exists, inspect, select, text
from sqlalchemy.exc import DBAPIError

from core import runtime
from core.settings import Settings, StartupError
from core.storage import compiled_sql, schema
from core.storage.database import db, require_usable_sqlite, url_of
from models import AccountType, Base, SiteSetting, User
from services.check_result import CheckResult, fail, ok, warn
from services.operations import readiness, stores

# Well inside the 30 seconds for which an authenticator app's code lasts.
MAX_SKEW_SECONDS = 5
_OWNS_TABLES = text(
    "SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = to_regclass('users')"
)


def check(settings: Settings) -> Iterator[CheckResult]:
    name, file = stores.describe(settings), stores.sqlite_file(settings)
    if file:
        try:
            require_usable_sqlite()
        except StartupError as error:
            yield fail(str(error))
            return
    if file and not os.access(file, os.F_OK):
        if file.parent == settings.instance or os.access(file.parent, os.W_OK):
            yield ok(f"There is no database {name} yet. The first start creates it.")
        else:
            fix = "Create its folder for this user, or correct database_url."
            yield fail(f"The database {name} cannot be created.", fix)
        return
    try:
        with stores.snapshot(settings) as connection:
            if file and (verdict := connection.scalar(text("PRAGMA quick_check(1)"))) != "ok":
                damage = verdict.rpartition("\n")[2]
                yield fail(f"The database {name} is damaged: {damage}.", stores.IF_DAMAGED)
                return
            yield from _contents(settings, connection)
    except DBAPIError as error:
        yield _fault(settings, error)
    else:
        yield from check_use(settings)


def check_use(settings: Settings) -> Iterator[CheckResult]:
    """Whether the database would take what Paifang writes. Nothing is committed."""
    try:
        with stores.engine(settings).connect() as connection:
            if connection.dialect.name != "sqlite":
                yield from _server(connection)
                if connection.scalar(text("SHOW transaction_read_only")) == "on":
                    what = "The database is a standby, or read-only."
                    yield fail(what, stores.IF_READ_ONLY)
                    return
            if inspect(connection).has_table(SiteSetting.__tablename__):
                yield _writes(connection)
    except DBAPIError as error:
        yield _fault(settings, error)


def _fault(settings: Settings, error: DBAPIError) -> CheckResult:
    what = f"Cannot use the database {stores.describe(settings)}: {stores.reason(error)}."
    return fail(what, stores.remedy(error))


def _writes(connection: Connection) -> CheckResult:
    if tables := readiness.withheld_tables(connection):
        what = f"This PostgreSQL role lacks rights on {', '.join(tables)}, or on their sequences."
        return fail(what, stores.IF_NO_RIGHTS)
    readiness.try_database(connection)
    return ok("The database accepts writes.")


@contextmanager
def for_reading(settings: Settings) -> Iterator[bool]:
    """Makes `db.session` work with no app started. Yields whether the models fit the database."""
    file, revision = stores.sqlite_file(settings), None
    if not file or os.access(file, os.F_OK):
        try:
            with stores.snapshot(settings) as connection:
                revision = schema.revision_of(connection)
        except (DBAPIError, StartupError):
            revision = "unknown"
    app = Flask(__name__)
    app.secret_key = ""
    # Another check reports a secret that cannot be read.
    with suppress(OSError):
        app.secret_key = stores.existing_secret(settings) or ""
    # Before the first start, empty tables in memory stand in.
    app.config["SQLALCHEMY_DATABASE_URI"] = url_of(settings) if revision else "sqlite://"
    db.init_app(app)
    compiled_sql.init_app(app)
    runtime.use_settings(app, settings)
    Babel(app)
    with app.app_context():
        if db.engine.name != "sqlite":
            from core.storage import postgres

            postgres.attach(db.engine)
        try:
            if revision is None:
                Base.metadata.create_all(db.engine)
            # Compiled statements join an open transaction, and so see those tables too.
            db.session.begin()
            yield revision in (None, schema.revisions()[0])
        finally:
            db.session.remove()
            db.engine.dispose()


def _server(connection: Connection) -> Iterator[CheckResult]:
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding != "UTF8":
        yield fail(
            f"The database's encoding is {encoding}, not UTF-8.",
            "Make one with `createdb -E UTF8 -T template0`, and move to it with paifang backup"
            " and paifang restore.",
        )
    if stores.is_pooled(connection):
        yield ok("PostgreSQL is behind a pooler, so no statement is prepared.")
    may_create = connection.scalar(text("SELECT has_schema_privilege(current_schema(), 'CREATE')"))
    if may_create is None:
        what = "This PostgreSQL role may use no schema on its search_path."
        yield fail(what, stores.IF_NO_SCHEMA)
    elif not may_create:
        what = "This PostgreSQL role cannot create tables, so it cannot migrate."
        yield fail(what, stores.IF_NO_RIGHTS)
    before = time.time()
    theirs = float(connection.scalar(text("SELECT extract(epoch FROM clock_timestamp())")))
    # The time that the query took is not held against either clock.
    skew = max(before - theirs, theirs - time.time())
    if skew > MAX_SKEW_SECONDS:
        yield fail(
            f"This machine's clock is {skew:.0f} seconds from the database's.",
            "Turn on NTP on both: each node judges expiry by its own clock.",
        )


def _contents(settings: Settings, connection: Connection) -> Iterator[CheckResult]:
    name = stores.describe(settings)
    try:
        revision = schema.revision_of(connection)
    except StartupError:
        yield fail(
            f"The database {name} is newer than this Paifang.",
            "Upgrade Paifang, or restore an older backup into an empty database.",
        )
        return
    present = list(filter(inspect(connection).has_table, Base.metadata.tables))
    if revision is None:
        if present:
            what = f"The database {name} has a table {present[0]} that Paifang did not make."
            yield fail(what, stores.IF_SHARED)
        else:
            yield ok(f"The database {name} is empty. The first start fills it.")
        return
    if revision == schema.revisions()[0]:
        yield ok(f"The database {name} is at the current schema, {revision}.")
        if lost := [table for table in Base.metadata.tables if table not in present]:
            yield fail(f"It has no table {lost[0]}.", "Restore a backup.")
    else:
        what = f"The database {name} is at the older schema {revision}."
        yield warn(what, "Run paifang backup: the next start migrates it.")
        if connection.dialect.name != "sqlite" and not connection.scalar(_OWNS_TABLES):
            what = "This PostgreSQL role does not own the tables, so it cannot migrate."
            yield fail(what, stores.IF_NO_RIGHTS)
    yield _secret(settings, connection)
    if not connection.scalar(select(exists().where(User.account_type == AccountType.ADMIN))):
        yield warn(
            "There is no admin.",
            "Open the link that paifang serve prints, or run: paifang user create NAME"
            " --email EMAIL --type admin",
        )


def _secret(settings: Settings, connection: Connection) -> CheckResult:
    fix = (
        "Put back the instance folder's secret_key file, or set PAIFANG_SECRET_KEY to its contents."
    )
    try:
        secret = stores.existing_secret(settings)
    except OSError as error:
        return fail(f"Cannot read the secret key: {error.strerror}.", fix)
    if secret is None:
        return fail("The secret key is missing.", fix)
    if not stores.secret_fits(connection, secret):
        return fail("The secret key is not the one that the database was made with.", fix)
    return ok("The secret key opens the signing keys.")
