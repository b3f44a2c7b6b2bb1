"""Creating and finding accounts."""

import unicodedata
from collections.abc import Callable
from typing import Any

from email_validator import EmailNotValidError
from sqlalchemy import func, select
from sqlalchemy.exc import IntegrityError

from core import passwords
from core.i18n import _
from core.storage.database import any_row, db
from core.text import INVISIBLE, comparison_key, is_storable
from core.text.emails import email_key, parse_email, spellings
from core.text.lookalikes import passes_for
from models import AccountType, User
from services import audit, site, sources
from services.errors import InvalidInput
from services.validation import line_problem, raise_problems

MAX_NAME_LENGTH = 32
MAX_EMAIL_LENGTH = 254
MIN_PASSWORD_LENGTH = 8
MAX_PASSWORD_LENGTH = 256


def find_by_login(login: str) -> User | None:
    """The local account that a name or email leads to first."""
    return next(iter(sources.LOCAL.known_as(login)), None)


def is_anyones_name(text: str) -> bool:
    """A forum's member may have it, or an imported one whose name looks like an email."""
    if len(text) > MAX_EMAIL_LENGTH or not is_storable(text):
        return False
    return any_row(User.username_key.in_(map(comparison_key, spellings(text))))


def is_email_taken(email: str) -> bool:
    """The unique index settles a race, but leaves out accounts with `shares_email`."""
    return any_row(User.source.is_(None), User.email_key == email_key(email))


def count() -> int:
    return db.session.scalar(select(func.count(User.id))) or 0


def create_account(username: str, email: str, password: str, account_type: AccountType) -> User:
    """For whoever runs the site. The rules in `sign_up` are for visitors."""
    username, email = tidy(username), tidy(email)
    raise_problems(
        username=name_problem(username),
        email=email_problem(email),
        password=password_problem(password),
    )
    user = new_user(username, email, account_type)
    user.password_hash = passwords.hash_password(password)
    if is_email_taken(email):
        raise not_available()
    return store(user)


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def new_user(username: str, email: str | None, account_type: AccountType) -> User:
    return User(
        account_type=account_type,
        username=username,
        username_key=comparison_key(username),
        email=email,
        email_key=email and email_key(email),
    )


def store(user: User, attach: Callable[[User], None] | None = None, **details: Any) -> User:
    """Commit a new account and what `attach` adds to it, or neither."""
    db.session.add(user)
    audit.record("account.created", user=user, account_type=user.account_type, **details)
    try:
        db.session.flush()
        if attach:
            attach(user)
        db.session.commit()
    except IntegrityError:
        db.session.rollback()
        raise not_available() from None
    return user


def not_available() -> InvalidInput:
    # One message for both, so that it does not say which of them has an account.
    return InvalidInput(
        username=_("That name or email is not available. If it is yours, sign in instead.")
    )


def name_problem(username: str) -> str | None:
    if problem := line_problem(username, MAX_NAME_LENGTH):
        return problem
    key = comparison_key(username)
    allowed = all(unicodedata.category(letter)[0] in "LMN" or letter in "_.-·" for letter in key)
    if not allowed or INVISIBLE.search(key) or not any(letter.isalnum() for letter in key):
        return _("Use letters or digits of any language, and _ . - between them.")
    return None


def site_name_problem(name: str) -> str | None:
    if len(name) <= site.MAX_NAME_LENGTH and passes_for(name, site.current().name):
        return _("That name could be taken for this site's. Choose another.")
    return None


def email_problem(email: str) -> str | None:
    if problem := line_problem(email, MAX_EMAIL_LENGTH):
        return problem
    try:
        parse_email(email)
    except EmailNotValidError:
        return _("Enter an email address, such as name@example.com.")
    return None


def password_problem(password: str) -> str | None:
    if len(password) < MIN_PASSWORD_LENGTH:
        return _("Use at least %(limit)d characters.", limit=MIN_PASSWORD_LENGTH)
    if len(password) > MAX_PASSWORD_LENGTH:
        return _("Use at most %(limit)d characters.", limit=MAX_PASSWORD_LENGTH)
    return None
