"""Commands that help someone who is locked out."""

import click
from sqlalchemy import select

from core.storage.database import db
from core.text import comparison_key, is_storable
from core.text.emails import email_key
from models import User
from paifang.context import instance_context
from services import mail
from services.accounts import password_reset
from services.sign_in.factors import factor_changes


@click.command("reset-link")
@click.argument("account")
def reset_link(account: str) -> None:
    """Print a link that sets a new password, once, within 24 hours.

    ACCOUNT is a name, an email or a user ID.
    """
    with instance_context():
        click.echo(password_reset.issue_link(None, _find(account)))


@click.command("remove-factors")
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
