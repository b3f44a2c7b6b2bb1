"""Paifang's own database."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Flask
from flask_babel import Babel
from sqlalchemy import Connection, exists, select, text
from sqlalchemy.exc import DBAPIError

from core import direct, runtime, schema
from core.database import db
from core.settings import Settings, StartupError
from models import AccountType, Base, User
from services import stores
from services.findings import Finding

# Well inside the 30 seconds for which an authenticator app's code lasts.
MAX_SKEW_SECONDS = 5


def check(settings: Settings) -> Iterator[Finding]:
    name, file = stores.describe(settings), stores.sqlite_file(settings)
    if file and not os.access(file, os.F_OK):
        if file.parent == settings.instance or os.access(file.parent, os.W_OK):
            yield Finding(True, f"There is no database {name} yet. The first start creates it.")
        else:
            fix = "Create its folder for this user, or correct database_url."
            yield Finding(False, f"The database {name} cannot be created.", fix)
        return
    try:
        with stores.snapshot(settings) as connection:
            if not file:
                yield from _server(connection)
            elif (verdict := connection.scalar(text("PRAGMA quick_check(1)"))) != "ok":
                damage = verdict.rpartition("\n")[2]
                yield Finding(
                    False, f"The database {name} is damaged: {damage}.", stores.IF_DAMAGED
                )
                return
            yield from _contents(settings, connection)
    except DBAPIError as error:
        fix = "Check database_url" + ("." if file else ", and that PostgreSQL is running.")
        what = f"Cannot use the database {name}: {stores.reason(error)}."
        yield Finding(False, what, stores.IF_DAMAGED if stores.is_damage(error) else fix)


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
    # Before the first start, empty tables in memory stand in.
    app.config["SQLALCHEMY_DATABASE_URI"] = settings.database_url if revision else "sqlite://"
    db.init_app(app)
    direct.init_app(app)
    runtime.use_settings(app, settings)
    Babel(app)
    with app.app_context():
        try:
            if revision is None:
                Base.metadata.create_all(db.engine)
            # Direct statements join an open transaction, and so see those tables too.
            db.session.begin()
            yield revision in (None, schema.revisions()[0])
        finally:
            db.session.remove()
            db.engine.dispose()


def _server(connection: Connection) -> Iterator[Finding]:
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding != "UTF8":
        yield Finding(
            False,
            f"The database's encoding is {encoding}, not UTF-8.",
            "Make one with `createdb -E UTF8 -T template0`, and move to it with paifang backup"
            " and paifang restore.",
        )
    if connection.scalar(text("SELECT pg_is_in_recovery()")):
        yield Finding(False, "The database is a standby.", "Point database_url at the primary.")
    if not connection.scalar(text("SELECT has_schema_privilege(current_schema(), 'CREATE')")):
        yield Finding(
            False,
            "This PostgreSQL role cannot create tables, so it cannot migrate.",
            "Make it the owner: ALTER DATABASE name OWNER TO role",
        )
    before = time.time()
    theirs = float(connection.scalar(text("SELECT extract(epoch FROM clock_timestamp())")))
    # The time that the query took is not held against either clock.
    skew = max(before - theirs, theirs - time.time())
    if skew > MAX_SKEW_SECONDS:
        yield Finding(
            False,
            f"This machine's clock is {skew:.0f} seconds from the database's.",
            "Turn on NTP on both: each node judges expiry by its own clock.",
        )


def _contents(settings: Settings, connection: Connection) -> Iterator[Finding]:
    name = stores.describe(settings)
    try:
        revision = schema.revision_of(connection)
    except StartupError:
        yield Finding(
            False,
            f"The database {name} is newer than this Paifang.",
            "Upgrade Paifang, or restore an older backup into an empty database.",
        )
        return
    if revision is None:
        yield Finding(True, f"The database {name} is empty. The first start fills it.")
        return
    if revision == schema.revisions()[0]:
        yield Finding(True, f"The database {name} is at the current schema, {revision}.")
    else:
        what = f"The database {name} is at the older schema {revision}."
        yield Finding(True, what, "Run paifang backup: the next start migrates it.")
    yield _secret(settings, connection)
    if not connection.scalar(select(exists().where(User.account_type == AccountType.ADMIN))):
        yield Finding(
            True,
            "There is no admin.",
            "Open the link that paifang serve prints, or run: paifang user create NAME"
            " --email EMAIL --type admin",
        )


def _secret(settings: Settings, connection: Connection) -> Finding:
    fix = (
        "Put back the instance folder's secret_key file, or set PAIFANG_SECRET_KEY to its contents."
    )
    try:
        secret = stores.existing_secret(settings)
    except OSError as error:
        return Finding(False, f"Cannot read the secret key: {error.strerror}.", fix)
    if secret is None:
        return Finding(False, "The secret key is missing.", fix)
    if not stores.secret_fits(connection, secret):
        return Finding(False, "The secret key is not the one that the database was made with.", fix)
    return Finding(True, "The secret key opens the signing keys.")
