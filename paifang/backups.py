import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from sqlalchemy.exc import DBAPIError

from core.settings import load_settings
from services.operations import stores
from services.operations.backups import archive, restoring, saving


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--force", is_flag=True, help="Replace FILE if it is an earlier backup.")
def backup(file: Path, force: bool) -> None:
    """Save the database, keys and uploads in FILE. The server may be running."""
    settings = load_settings()
    with _one_line_errors(), _cleaning_up_on_sigterm():
        manifest = saving.save(settings, file, replace=force)
    click.echo(f"Saved {manifest.rows:,} rows from {stores.describe(settings)} in {file}.")
    click.echo("It holds the instance secret and is not encrypted. Keep it private.")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--force", is_flag=True, help="Replace the database's data without asking.")
def restore(file: Path, force: bool) -> None:
    """Load the backup FILE into the configured database. Stop every node first."""
    settings = load_settings()
    with _one_line_errors(), archive.opened(file) as saved:
        manifest = saved.manifest
        made = f"the backup of {manifest.made_at:%Y-%m-%d %H:%M} UTC"

        def confirm(stakes: str) -> None:
            if force:
                click.echo(f"Going on, with --force. {stakes}")
            elif sys.stdin.isatty():
                click.confirm(f"{stakes}\nReplace it with {made}?", abort=True)
            else:
                raise archive.BackupError(f"{stakes} To restore anyway, add --force.")

        restoring.restore(settings, saved, confirm)

    click.echo(f"Restored {manifest.rows:,} rows from {made} into {stores.describe(settings)}.")
    if not restoring.forget_redis_records(settings):
        click.echo(
            "Redis could not be cleared, and its records may name the wrong accounts."
            " Delete its paifang:* keys before you start Paifang."
        )
    if manifest.issuer != settings.issuer:
        click.echo(f"The issuer was {manifest.issuer}, and here it is {settings.issuer}.")
    click.echo("What was revoked or changed since the backup is as it was then.")
    if saved.has_config and not (settings.instance / archive.CONFIG).exists():
        click.echo(
            "The backup has a config.toml, and this folder has none. Put it back before you start,"
            " or the clients that it declares lose their tokens. To read it:"
            f" unzip -p {shlex.quote(str(file))} config.toml"
        )
    click.echo("Start Paifang. Restart any node that still runs, with this instance's secret key.")


@contextmanager
def _cleaning_up_on_sigterm() -> Iterator[None]:
    """Or a job that times out would leave its half-written file behind."""
    before = signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except archive.BackupError as error:
        raise click.ClickException(str(error)) from None
    except DBAPIError as error:
        what = f"The database failed: {stores.reason(error)}."
        raise click.ClickException(f"{what} {stores.remedy(error)}") from None
    except OSError as error:
        raise click.ClickException(f"{error.filename or 'Disk'}: {error.strerror}.") from None
