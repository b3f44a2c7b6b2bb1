import sys

import click

from models import AccountType
from paifang.context import instance_context
from paifang.importing import import_users
from services import accounts


@click.group()
def user() -> None:
    """Manage accounts."""


user.add_command(import_users)


@user.command("create")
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
