"""Wires the parts into a Flask app."""

import json
import runpy
import sys

from flask import url_for
from sqlalchemy.exc import DatabaseError

import blueprints
from blueprints.web.flask_overrides import Flask
from core import runtime
from core.serving import logs, metrics
from core.serving.proxy import BehindProxy
from core.serving.scheduler import Job, Scheduler
from core.serving.tracing import Traced
from core.settings import Settings, StartupError, load_settings
from core.storage import compiled_sql, database, instance, redis_store, schema
from core.storage.database import db
from oauth.logout import backchannel
from services import mail, sources
from services.accounts import first_admin, password_reset
from services.apps import declared_clients
from services.operations import cleanup, stores
from services.operations.doctor import at_start
from services.tokens import signing_keys
from services.upstreams import groups


def create_app(
    settings: Settings | None = None, *, announce: bool = True, serves: bool = True
) -> Flask:
    """Build the app on a ready database.

    `announce` prints the set-up link, if one is due. An app that `serves` also stores the config
    file's clients and keeps metrics, both of which a command must leave to the running server.
    """
    settings = settings or load_settings()
    logs.configure(settings.log_level, as_json=settings.log_format == "json")
    app = Flask(__name__)
    app.wsgi_app = BehindProxy(Traced(app.wsgi_app, settings), settings)  # type: ignore[method-assign]
    blueprints.init_app(app, settings)

    with instance.preparing(settings.instance):
        app.secret_key = instance.secret_key(settings)
        database.init_app(app, settings)
        compiled_sql.init_app(app)
        if serves:
            metrics.start(settings)
        runtime.use_settings(app, settings)
        redis_store.init_app(app, settings)
        try:
            with app.app_context():
                setup_token = _prepare_database(serves)
        except StartupError:
            app.extensions["paifang"].close()
            raise
    if serves:
        at_start.log_faults(settings)
    Scheduler(app, _jobs(settings))

    if announce and setup_token:
        with app.test_request_context():
            link = settings.issuer + url_for("auth.setup.first_admin", token=setup_token)
        _announce(link, as_json=settings.log_format == "json")
    return app


def _jobs(settings: Settings) -> list[Job]:
    return [
        cleanup.JOB,
        backchannel.JOB,
        password_reset.JOB,
        mail.JOB,
        groups.JOB,
        *(job for source in sources.SOURCES for job in source.jobs(settings)),
    ]


def _announce(link: str, *, as_json: bool) -> None:
    # Printed and not logged, so that no log level hides it.
    message = "Create the first admin with this one-time link:"
    line = {"level": "info", "logger": "paifang", "message": message, "link": link}
    print(json.dumps(line) if as_json else f"\n{message}\n  {link}\n", file=sys.stderr)


def _prepare_database(serves: bool) -> str | None:
    try:
        schema.ensure_current(db.engine)
        signing_keys.ensure_key()
        if serves:
            declared_clients.apply()
            groups.apply()
        return first_admin.issue_token()
    except DatabaseError as error:
        what = f"Cannot open the database: {stores.reason(error)}."
        raise StartupError(f"{what} {stores.remedy(error)}") from None
    finally:
        # Workers may be forked from this process, and must not share its connections.
        db.session.remove()
        db.engine.dispose()


if __name__ == "__main__":
    sys.argv.insert(1, "serve")
    runpy.run_module("paifang")
