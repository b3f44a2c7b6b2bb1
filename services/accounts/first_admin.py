"""The one-time link that creates the first admin, in place of a default password."""

import secrets

from sqlalchemy import delete, select

from core import crypto
from core.i18n import _
from core.storage.database import any_row, db, insert_if_new, rows_changed
from models import AccountType, SiteSetting, User
from models.site import FIRST_ADMIN_SEED
from services import accounts
from services.errors import InvalidInput, NotFound


def issue_token() -> str | None:
    """The link's token while there is no admin. Every worker and node derives the same one."""
    if _has_admin():
        return None
    insert_if_new(SiteSetting, name=FIRST_ADMIN_SEED, value=secrets.token_hex(16))
    db.session.commit()
    return _expected_token()


def check_token(token: str) -> None:
    expected = _expected_token()
    if expected is None or _has_admin() or not crypto.equal(token, expected):
        raise _spent()


def create(token: str, username: str, email: str, password: str) -> User:
    check_token(token)
    # Removing the seed spends the link, in the transaction that creates the account.
    if not rows_changed(delete(SiteSetting).where(SiteSetting.name == FIRST_ADMIN_SEED)):
        raise _spent()
    try:
        return accounts.create_account(username, email, password, AccountType.ADMIN)
    except InvalidInput:
        db.session.rollback()
        raise


def _expected_token() -> str | None:
    seed = db.session.scalar(select(SiteSetting.value).where(SiteSetting.name == FIRST_ADMIN_SEED))
    return crypto.keyed_digest("first admin", seed) if seed else None


def _has_admin() -> bool:
    return any_row(User.account_type == AccountType.ADMIN)


def _spent() -> NotFound:
    return NotFound(_("This set-up link is wrong, or it has been used."))
