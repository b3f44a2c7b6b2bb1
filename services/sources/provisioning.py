"""Accounts that stand for a forum's members. The forum's user ID is the only link between them."""

from dataclasses import dataclass, field

from sqlalchemy import delete, select

from core import clock
from core.storage.database import db, insert_if_new
from core.text import comparison_key
from core.text.emails import email_key
from models import AccountType, SiteSetting, User
from models.site import FIRST_ADMIN_SEED
from services import audit
from services.tokens import access


@dataclass(frozen=True, kw_only=True)
class Member:
    """What a forum says about one of its members."""

    id: str
    username: str
    email: str | None = None
    email_verified: bool = False
    groups: list[str] = field(default_factory=list)
    # None unless the operator has let the forum's groups decide it.
    is_admin: bool | None = None


def find(source: str, member_id: str) -> User | None:
    return db.session.scalar(select(User).filter_by(source=source, source_id=member_id))


def sync(source: str, member: Member) -> User:
    """The account of a member in good standing, made or brought up to date. The caller commits."""
    values = _values(member)
    created = False
    while (user := find(source, member.id)) is None:
        created = insert_if_new(
            User, source=source, source_id=member.id, account_type=AccountType.USER, **values
        )
    if created:
        audit.record("account.created", user=user, source=source)
    update(user, member)
    return user


def update(user: User, member: Member) -> None:
    """Bring the account of a member in good standing up to date. The caller commits."""
    for name, value in _values(member).items():
        setattr(user, name, value)
    user.banned_at = None
    if member.is_admin not in (None, user.is_admin):
        user.account_type = AccountType.ADMIN if member.is_admin else AccountType.USER
        audit.record("account.type_changed", user=user, account_type=user.account_type)
        if not member.is_admin:
            # Its grants may have admin-only scopes. And if it was the only admin, the set-up link
            # that the first start printed must not come back to life.
            access.revoke_grants(user)
            db.session.execute(delete(SiteSetting).filter_by(name=FIRST_ADMIN_SEED))


def ban(user: User) -> None:
    """End everything that a banned or removed member holds. The caller commits."""
    if user.banned_at is None:
        user.banned_at = clock.now()
        access.end_sign_ins(user)
        access.revoke_grants(user)
        # The caller may be the forum's server, or the next holder of the ID.
        audit.record("account.banned", user=user, source=user.source, by_another=True)


def _values(member: Member) -> dict[str, object]:
    return {
        "username": member.username,
        "username_key": comparison_key(member.username),
        "email": member.email,
        "email_key": member.email and email_key(member.email),
        "email_verified": member.email_verified,
        "groups": member.groups,
    }
