from dataclasses import dataclass
from datetime import datetime

from models import AccountType


@dataclass(frozen=True, kw_only=True)
class Applicant:
    """Someone who has asked for an account."""

    username: str
    email: str | None
    email_verified: bool = False
    account_type: AccountType = AccountType.USER
    password_hash: str | None = None
    # In place of a password: whom a provider vouched for. Only the caller reads it.
    identity: str | None = None
    # After this, whoever is at the browser may be someone else, and cannot change the address.
    vouched_until: datetime | None = None
    invitation_hash: str | None = None
    # Of the mail, where that is not the language of the request.
    language: str | None = None
