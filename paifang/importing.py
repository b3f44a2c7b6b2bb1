import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from core.forum_hashes.spellings import codec_name
from paifang.context import instance_context
from services.accounts import importing
from services.accounts.importing.dialects import Dialect
from services.accounts.importing.layouts import LAYOUTS
from services.accounts.importing.staging import Tally
from services.site.connections import FORUM

SOME_ROWS_SKIPPED = 3
INTERRUPTED = 130
WRITERS = {
    Dialect.CSV: "a spreadsheet, which puts some cells in quotes",
    Dialect.MYSQL: "mysql --batch, which adds no quotes and doubles backslashes",
    Dialect.MYSQL_RAW: "mysql --batch --raw, which adds no quotes",
    Dialect.OUTFILE: "INTO OUTFILE, which escapes with backslashes",
}


def _codec(_context: click.Context, _option: click.Parameter, name: str | None) -> str | None:
    try:
        return None if name is None else codec_name(name)
    except (LookupError, UnicodeError):
        raise click.BadParameter("Name an encoding, such as utf-8, gbk or big5.") from None


def _names(_context: click.Context, _option: click.Parameter, listed: str | None) -> list[str]:
    return [name.strip() for name in re.split("[,，]", listed)] if listed else []


@click.command("import")
@click.argument(
    "path", metavar="FILE", type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.option(
    "--format",
    "forum",
    type=click.Choice(list(LAYOUTS), case_sensitive=False),
    required=True,
    help="The forum that the file comes from.",
)
@click.option("--dry-run", is_flag=True, help="Report what would happen, and change nothing.")
@click.option(
    "--columns",
    metavar="NAMES",
    callback=_names,
    help="The columns of a file with no header, in order: username,email,password,salt.",
)
@click.option(
    "--dialect",
    type=click.Choice([dialect.value for dialect in Dialect], case_sensitive=False),
    callback=lambda _context, _option, name: name and Dialect(name),
    help="What wrote the file, if it is guessed wrongly.",
)
@click.option(
    "--encoding",
    metavar="NAME",
    callback=_codec,
    help="The file's encoding, if not UTF-8, UTF-16 or GBK/GB18030.",
)
@click.option(
    "--charset",
    metavar="NAME",
    default="utf-8",
    show_default=True,
    callback=_codec,
    help="The charset of the forum's pages, in which it hashed passwords.",
)
def import_users(dry_run: bool, **described: Any) -> None:
    """Import a forum's members from a CSV export. They keep their passwords.

    It is safe to repeat, and changes no existing account. Exits with 3 if it skipped rows.
    """
    try:
        with instance_context():
            if FORUM.current():
                first = "Disconnect the forum at /admin/forum"
                if FORUM.is_in_config:
                    first = "Remove [forum] from the settings"
                raise click.ClickException(
                    f"{first} first. Its members would each get a second account here, which the"
                    " forum's bans do not reach."
                )
            tally = _import(importing.Export(**described), dry_run)
    except KeyboardInterrupt:
        click.echo("\nInterrupted. No import is half-applied: run the command again.", err=True)
        sys.exit(INTERRUPTED)
    if tally.skipped:
        sys.exit(SOME_ROWS_SKIPPED)


def _import(export: importing.Export, dry_run: bool) -> Tally:
    with ExitStack() as stack:
        with click.progressbar(
            length=export.path.stat().st_size,
            label="Checking",
            file=sys.stderr,
            hidden=not sys.stderr.isatty(),
        ) as bar:
            plan = stack.enter_context(
                importing.planned(export, lambda done: bar.update(done - bar.pos))
            )
        if plan.encoding == "gb18030" and not export.encoding:
            click.echo("Read as GBK/GB18030. If the file is not, give its --encoding.", err=True)
        if plan.guessed_dialect:
            writer = WRITERS[plan.guessed_dialect]
            click.echo(f"Read as from {writer}. If the file is not, give its --dialect.", err=True)
        for remark in plan.stage.remarks():
            place = f"Line {remark.line}" + (f" ({remark.name})" if remark.name else "")
            click.echo(f"{place}: {'Skipped. ' if remark.is_skipped else ''}{remark.text}")

        tally = plan.stage.tally()
        if tally.new and not plan.knows_bans:
            click.echo("The file has no column for bans, so banned members can sign in too.")
            click.echo("docs/accounts/import.md has queries that carry them.", err=True)
        if tally.new and not dry_run:
            click.echo("Writing the accounts...", err=True)
            click.echo(f"Written in {plan.apply():.1f} s.", err=True)
    _summarise(tally, dry_run)
    return tally


def _summarise(tally: Tally, dry_run: bool) -> None:
    click.echo(f"{'Would import' if dry_run else 'Imported'}: {tally.new:,}")
    for label, count in (
        ("  of them disabled", tally.disabled),
        ("  of them with no email", tally.without_email),
        ("Already here", tally.present),
        ("Bots and guests left out", tally.robots),
        ("Skipped", tally.skipped),
    ):
        if count:
            click.echo(f"{label}: {count:,}")
    if dry_run:
        click.echo("This was a dry run. Nothing was changed.")
