import logging
import os
from typing import Any

import click

from app import create_app
from core.release import VERSION
from core.settings import DEFAULT_PORT, load_settings
from paifang import apps, backups, doctor, forums, ports, serving, signing_keys, users
from services.errors import InvalidInput, ServiceError

LOCALHOST_REACHES = ("127.0.0.1", "::1", "0.0.0.0", "::")  # noqa: S104


class Commands(click.Group):
    """Turns the errors that an operator can fix into one line each."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InvalidInput as error:
            raise click.ClickException(error.summary) from None
        except ServiceError as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=Commands)
@click.version_option(VERSION)
def cli() -> None:
    """Paifang, the sign-in gate for a forum community."""


@cli.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="Address to listen on.")
@click.option("--port", type=click.IntRange(1, 65535), default=DEFAULT_PORT, show_default=True)
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    default=lambda: min(os.cpu_count() or 1, 4),
    help="Worker processes.  [default: one for each core, up to 4]",
)
@click.option(
    "--server",
    type=click.Choice(["gunicorn", "granian"]),
    default="gunicorn",
    show_default=True,
    help="Granian is faster, and needs a proxy in front and the extra paifang[granian].",
)
def serve(host: str, port: int, workers: int, server: str) -> None:
    """Migrate the database and serve."""
    settings = load_settings()
    host = ports.address_of(host)
    ports.require_free(host, port)
    app = create_app(settings)
    if settings.issuer == f"http://localhost:{port}" and host not in LOCALHOST_REACHES:
        logging.getLogger("paifang").warning(
            "Every link names %s, which is not --host. Set issuer to the URL that people open.",
            settings.issuer,
        )
    if server == "granian":
        serving.run_granian(app, settings.issuer, host, port, workers)
    else:
        serving.Server(app, settings.issuer, host, port, workers).run()


cli.add_command(doctor.doctor)
cli.add_command(forums.forum)
cli.add_command(backups.backup)
cli.add_command(backups.restore)
cli.add_command(users.group)
cli.add_command(apps.group)
cli.add_command(signing_keys.group)
