import sys
import time
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import click

from core.text import visible
from paifang.context import instance_context
from paifang.importing import INTERRUPTED, SOME_ROWS_SKIPPED
from services.apps import importing
from services.apps.importing import Plan, Refusal
from services.sources.details import line

MAX_SHOWN = 64
A_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.group("app")
def group() -> None:
    """Manage apps."""


def _zone(_context: click.Context, _option: click.Parameter, name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise click.BadParameter(
            "Name a zone that this machine knows, such as Asia/Shanghai."
        ) from None


@group.command("import")
@click.argument("path", metavar="FILE", type=A_FILE)
@click.option(
    "--format",
    type=click.Choice(["pybbs"], case_sensitive=False),
    required=True,
    expose_value=False,
    help="The server that the file comes from.",
)
@click.option("--dry-run", is_flag=True, help="Report what would happen, and change nothing.")
@click.option(
    "--tokens",
    metavar="FILE",
    type=A_FILE,
    help="The file with the refresh tokens.  [default: auth.db beside FILE]",
)
@click.option(
    "--timezone",
    "zone",
    metavar="NAME",
    callback=_zone,
    help="The zone of the BBS's clock, such as Asia/Shanghai.  [default: this machine's]",
)
def import_apps(path: Path, dry_run: bool, tokens: Path | None, zone: ZoneInfo | None) -> None:
    """Import the apps in pybbs' clients.db. They keep their IDs, secrets and refresh tokens.

    It is safe to repeat, and changes no existing app. Exits with 3 if it skipped rows.
    """
    beside = path.with_name("auth.db")
    tokens = tokens or (beside if beside.exists() else None)
    try:
        with instance_context(), importing.planned(path, tokens, zone) as plan:
            if tokens is None:
                click.echo("No auth.db is beside the file. Name it with --tokens.", err=True)
            if zone is None:
                click.echo(
                    f"Times are read in this machine's zone, {time.strftime('%Z (UTC%z)')}."
                    " If the BBS has another, give --timezone."
                )
            _report(plan)
            if not dry_run:
                click.echo("Writing...", err=True)
                plan.apply()
            skipped = _summarise(plan, dry_run)
    except KeyboardInterrupt:
        click.echo("\nInterrupted. Run the command again to import the rest.", err=True)
        sys.exit(INTERRUPTED)
    if skipped:
        sys.exit(SOME_ROWS_SKIPPED)


def _report(plan: Plan) -> None:
    for outcome in plan.outcomes:
        place = f"Row {outcome.row.number} ({_shown(outcome.row.text('id'))})"
        if isinstance(outcome, Refusal):
            click.echo(f"{place}: Skipped. {outcome.reason}")
            continue
        state = "New" if outcome.new else "Already here"
        owner = f", owned by {_shown(outcome.owner.holder.userid)}" if outcome.owner else ""
        count = plan.new_tokens[outcome.client_id]
        click.echo(f"{place}: {state}{owner}." + (f" New refresh tokens: {count:,}." * bool(count)))
        for note in outcome.notes:
            click.echo(f"  {note}")
    for (client_id, reason), count in sorted(plan.tokens.skipped.items()):
        click.echo(f"Refresh tokens ({_shown(client_id)}): Skipped {count:,}. {reason}")
    for name in plan.scopes_with_another_meaning():
        click.echo(f"This site has a scope {name} already. Check that it means what pybbs' does.")


def _summarise(plan: Plan, dry_run: bool) -> int:
    """Returns how many rows are skipped."""
    new, refused = len(plan.new_apps), len(plan.outcomes) - len(plan.apps)
    done = "to import" if dry_run else "imported"
    click.echo(f"Apps {done}: {new:,}")
    _counts(
        ("already here", len(plan.apps) - new),
        ("pybbs' own, left out", plan.has_built_in),
        ("skipped", refused),
    )
    click.echo(f"Refresh tokens {done}: {plan.new_tokens.total():,}")
    _counts(("imported before", plan.tokens.present), ("skipped", plan.tokens.skipped.total()))
    if dry_run:
        click.echo("This was a dry run. Nothing was changed.")
    return refused + plan.tokens.skipped.total()


def _counts(*counts: tuple[str, int]) -> None:
    for label, count in counts:
        if count:
            click.echo(f"  {label}: {count:,}")


def _shown(text: str) -> str:
    """The file's text must not steer the terminal."""
    return line(visible(text), MAX_SHOWN) or "no ID"
