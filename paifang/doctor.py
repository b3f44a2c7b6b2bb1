import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click
from sqlalchemy.exc import DBAPIError

from core.settings import BadSettings, Settings, StartupError, load_settings
from services import sources
from services.accounts.sign_up import rules
from services.apps import declared_clients, minimums
from services.check_result import CheckResult, fail
from services.operations.doctor import (
    configuration,
    database,
    files,
    mail_server,
    providers,
    redis_server,
)
from services.site.connections import MAIL


@click.command()
def doctor() -> None:
    """Check the set-up, and say how to fix what is wrong."""
    is_healthy = True
    for result in _results():
        is_healthy &= result.ok
        click.echo(f"{_mark(result)}  {result.what} {result.fix} {result.command}".rstrip())
    if not is_healthy:
        raise click.exceptions.Exit(1)


def _mark(result: CheckResult) -> str:
    if not result.ok:
        return click.style("FAIL", fg="red")
    return click.style("warn", fg="yellow") if result.fix else click.style("ok  ", fg="green")


def _results() -> Iterator[CheckResult]:
    # The app is never started: it may be unable to, and starting would migrate the database.
    try:
        settings = load_settings()
    except StartupError as error:
        for problem in error.problems if isinstance(error, BadSettings) else [str(error)]:
            yield fail(problem, "Correct it, and run this again for the other checks.")
        return
    for part in (configuration, files, database, redis_server):
        yield from _guarded(part.check(settings))
    yield from _guarded(_with_database(settings))


def _guarded(results: Iterator[CheckResult]) -> Iterator[CheckResult]:
    """A check that breaks is a failure, and the others still run."""
    try:
        yield from results
    except Exception as error:
        # Its text may quote a password.
        place = traceback.extract_tb(error.__traceback__)[1]
        what = f"A check in {Path(place.filename).name} broke off with {type(error).__name__}."
        yield fail(what, "Correct the other failures. If it stays, please report it.")


def _with_database(settings: Settings) -> Iterator[CheckResult]:
    # Damage was reported above, and these checks cannot go on past it.
    with suppress(DBAPIError), database.for_reading(settings) as is_readable:
        mail = MAIL.current() if is_readable else settings.mail
        yield from _guarded(mail_server.check(mail, has_database=is_readable))
        yield from _guarded(providers.check(has_database=is_readable))
        if is_readable:
            yield from configuration.check_scopes(settings)
            yield from declared_clients.check()
            yield from minimums.check()
            yield from rules.check()
        for source in sources.SOURCES:
            yield from source.diagnose(settings, has_database=is_readable)
