from datetime import timedelta

import click

from core import clock
from paifang.context import instance_context
from services.tokens import signing_keys

MINUTE = timedelta(minutes=1)


@click.group("keys")
def group() -> None:
    """Manage the keys that sign tokens."""


@group.command("list")
def list_keys() -> None:
    """Show the published keys."""
    with instance_context():
        _print_keys()


@group.command()
@click.option(
    "--after",
    "minutes",
    type=click.IntRange(signing_keys.CACHE_SECONDS // 60, 30 * 24 * 60),
    default=signing_keys.USUAL_NOTICE // MINUTE,
    show_default=True,
    help="Minutes for which the new keys are published before they sign.",
)
@click.option(
    "--compromised",
    is_flag=True,
    help="Switch now and withdraw the old keys, so that nothing they signed can be verified.",
)
def rotate(minutes: int, compromised: bool) -> None:
    """Publish new keys, and retire the current ones."""
    with instance_context():
        if compromised:
            signing_keys.replace_compromised()
        else:
            signing_keys.rotate(minutes * MINUTE)
        _print_keys()


def _print_keys() -> None:
    for key in signing_keys.published():
        if key.signs_from > clock.now():
            state = f"signs from {key.signs_from:%Y-%m-%d %H:%M} UTC"
        elif key.kid == signing_keys.current(key.algorithm).kid:
            state = "signs now"
        else:
            state = f"retired, published until {key.published_until:%Y-%m-%d %H:%M} UTC"
        click.echo(f"{key.algorithm}  {key.kid}  {state}")
