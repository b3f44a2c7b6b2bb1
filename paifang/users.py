import sys

import click
from sqlalchemy import select

from core.storage.database import db
from core.text import comparison_key, is_storable
from core.text.emails import email_key
from models import AccountType, User
from paifang.context import instance_context
from paifang.importing import import_users
from services import accounts, mail
from services.accounts import password_reset
from services.sign_in.factors import factor_changes


@click.group("user")
def group() -> None:
    """Manage accounts."""


group.add_command(import_users)


@group.command("create")
@click.argument("username")
@click.option("--email", required=True)
@click.option(
    "--type",
    "account_type",
    type=click.Choice([kind.value for kind in AccountType]),
    default="user",
    show_default=True,
)
@click.option("--password-stdin", is_flag=True, help="Read the password from standard input.")
def create_user(username: str, email: str, account_type: str, password_stdin: bool) -> None:
    """Create an account."""
    if password_stdin:
        password = sys.stdin.readline().rstrip("\r\n")
    else:
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True)
    with instance_context():
        account = accounts.create_account(username, email, password, AccountType(account_type))
        click.echo(f"Created the {account_type} account {account.username}.")


@group.command("reset-link")
@click.argument("account")
def reset_link(account: str) -> None:
    """Print a link that sets a new password, once, within 24 hours.

    ACCOUNT is a name, an email or a user ID.
    """
    with instance_context():
        click.echo(password_reset.issue_link(None, _find(account)))


@group.command("remove-factors")
@click.argument("account")
def remove_factors(account: str) -> None:
    """Remove an account's authenticator app, passkeys and recovery codes.

    ACCOUNT is a name, an email or a user ID.
    """
    with instance_context():
        user = _find(account)
        factor_changes.remove_all(None, user)
        click.echo(f"Removed the second factors of {user.username}, and signed them out.")
        mail.send_waiting(user)


def _find(account: str) -> User:
    key = comparison_key(account) if is_storable(account) else ""
    named = (User.username_key == key) | (User.email_key == email_key(key)) | (User.sub == key)
    found = db.session.scalars(select(User).where(named).order_by(User.id)).all() if key else []
    if not found:
        raise click.ClickException("No account has that name, email or user ID.")
    if len(found) > 1:
        # A forum's member can have the name of a local account.
        choices = ", ".join(
            f"{user.sub} ({user.source or 'local'}), named {user.username}" for user in found
        )
        raise click.ClickException(f"Several accounts match. Give one of these IDs: {choices}")
    return found[0]
