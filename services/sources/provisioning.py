"""Keeping an account for each member of a source. Their ID there is the only link between them."""

from typing import Any

from sqlalchemy import delete, func, or_, select

from core import clock
from core.storage.database import db, insert_if_new
from core.text import comparison_key, is_storable
from core.text.emails import email_key
from models import AccountType, SiteSetting, User
from models.site import FIRST_ADMIN_SEED
from services import audit
from services.sources.details import Details
from services.sources.interface import Profile
from services.tokens import access

MAX_NAMESAKES = 20
BATCH_SIZE = 500


def find(source: str, member_id: str) -> User | None:
    return db.session.scalar(select(User).filter_by(source=source, source_id=member_id))


def known_as(source: str, login: str) -> list[User]:
    """The accounts that had this name or email when the source was last read."""
    if not is_storable(login):
        return []
    called = (User.username_key == comparison_key(login)) | (User.email_key == email_key(login))
    query = select(User).where(User.source == source, called).limit(MAX_NAMESAKES)
    return list(db.session.scalars(query))


def sync(source: str, profile: Profile) -> User:
    """The account of a member in good standing, made or brought up to date. The caller commits."""
    values = _values(profile)
    created = False
    while (user := find(source, profile.id)) is None:
        created = insert_if_new(
            User, source=source, source_id=profile.id, account_type=AccountType.USER, **values
        )
    if created:
        audit.record("account.created", user=user, source=source)
    update(user, profile)
    return user


def update(user: User, profile: Profile) -> None:
    """Bring the account of a member in good standing up to date. The caller commits."""
    if _seems_someone_else(user, profile):
        access.drop_identities(user, by_another=True)
    for name, value in _values(profile).items():
        setattr(user, name, value)
    describe(user, profile.details)
    user.banned_at = None
    if profile.is_admin not in (None, user.is_admin):
        user.account_type = AccountType.ADMIN if profile.is_admin else AccountType.USER
        audit.record("account.type_changed", user=user, account_type=user.account_type)
        if not profile.is_admin:
            # Its grants may have admin-only scopes. And if it was the only admin, the set-up link
            # that the first start printed must not come back to life.
            access.revoke_grants(user)
            db.session.execute(delete(SiteSetting).filter_by(name=FIRST_ADMIN_SEED))
    _follow_password(user, profile)
    user.source_joined = profile.joined
    if profile.xmoj_username and profile.xmoj_username != user.xmoj_username:
        _bind_xmoj(user, profile.xmoj_username)


def fingerprints(user: User) -> list[str]:
    """Of its one password at the source: as it was hashed, and perhaps as it will be."""
    return (user.source_fingerprint or "").split()


def describe(user: User, details: Details) -> None:
    """What has not changed is not written. The caller commits."""
    user.source_name, user.standing = details.name, dict(details.standing) or None
    user.source_avatar_url, user.source_profile_url = details.avatar_url, details.profile_url


def drop_details(source: str) -> None:
    """For a source that is gone. Figures that no longer follow it must not meet a minimum."""
    columns = User.source_name, User.source_avatar_url, User.source_profile_url, User.standing
    has_any = or_(*(column.is_not(None) for column in columns))
    query = select(User).where(User.source == source, has_any).limit(BATCH_SIZE)
    while users := db.session.scalars(query).all():
        for user in users:
            describe(user, Details())
        db.session.commit()


def ban(user: User) -> None:
    """End everything that a banned or removed member holds. The caller commits."""
    if user.banned_at is None:
        user.banned_at = clock.now()
        access.end_sign_ins(user)
        access.revoke_grants(user)
        # The caller may be the source's server, or the next holder of the ID.
        audit.record("account.banned", user=user, source=user.source, by_another=True)


def _seems_someone_else(user: User, profile: Profile) -> bool:
    """A reused ID or another forum, where no date of joining tells the two members apart."""
    has_the_name = comparison_key(profile.username) == user.username_key
    known = fingerprints(user)
    return bool(known) and not has_the_name and profile.fingerprint not in known


def _follow_password(user: User, profile: Profile) -> None:
    is_same = profile.fingerprint in fingerprints(user)
    if user.source_fingerprint and not is_same:
        access.end_sign_ins(user)
        audit.record("account.password_changed", user=user, source=user.source)
    if profile.next_fingerprint:
        user.source_fingerprint = f"{profile.fingerprint} {profile.next_fingerprint}"
    elif not is_same:
        user.source_fingerprint = profile.fingerprint


def _values(profile: Profile) -> dict[str, object]:
    return {
        "username": profile.username,
        "username_key": comparison_key(profile.username),
        "email": profile.email,
        "email_key": profile.email and email_key(profile.email),
        "email_verified": profile.email_verified,
        "groups": profile.groups,
    }


def _bind_xmoj(user: User, name: str) -> None:
    """The judge's own database outranks a binding that another account made by hand."""
    holds_it = func.lower(User.xmoj_username) == func.lower(name), User.id != user.id
    details: dict[str, Any] = {"xmoj_username": name, "source": user.source}
    for other in db.session.scalars(select(User).where(*holds_it)).all():
        other.xmoj_username = None
        # The caller's address is the member's, and not the other account's to see.
        audit.record("account.xmoj_unbound", user=other, by_another=True, **details)
    # First, since the name is unique.
    db.session.flush()
    user.xmoj_username = name
    audit.record("account.xmoj_bound", user=user, **details)
