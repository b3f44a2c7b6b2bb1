import click

from paifang.context import instance_context
from services.site.connections import FORUM
from services.sources.forums import recheck
from services.sources.forums.connection import ForumError


@click.group()
def forum() -> None:
    """Manage the link to the forum's accounts."""


@forum.command("recheck")
@click.option(
    "--trust-removals",
    is_flag=True,
    help="End the access of members whom the forum lacks, however many they are.",
)
def recheck_members(trust_removals: bool) -> None:
    """Apply the forum's bans and changes now."""
    with instance_context():
        if (connected := FORUM.current()) is None:
            raise click.ClickException("No forum is connected.")
        try:
            census = recheck.run(connected, trust_removals=trust_removals)
        except ForumError as error:
            why = f"Cannot read the forum ({error}). Run `paifang doctor`."
            raise click.ClickException(why) from None
    click.echo(f"Members checked: {census.checked}. Gone from the forum: {len(census.missing)}.")
    if census.is_doubtful and not trust_removals:
        raise click.ClickException(
            "So many are gone that they keep their access. If that is right, add --trust-removals."
        )
