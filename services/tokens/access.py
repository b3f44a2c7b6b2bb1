"""Taking an account's access away. The callers check rights and commit."""

from typing import Any

from sqlalchemy import ColumnElement, delete, select, update
from sqlalchemy.orm.attributes import flag_modified

from core import clock
from core.i18n import _
from core.storage.database import db, lock_rows
from models import AccountType, Client, DeliveryKind, Family, Grant, Identity, SignIn, User
from models.factors import has_second_factor
from services import audit, outbox
from services.errors import Conflict
from services.scopes import Catalogue

NOTICE_LIFETIME = 14 * 24 * 3600


def end_sign_ins(user: User, *, keep: SignIn | None = None) -> None:
    """Sign the account out of every browser and console token."""
    _end(user, SignIn.id != (keep.id if keep else 0))


def end_sign_in(sign_in: SignIn) -> None:
    _end(sign_in.user, SignIn.id == sign_in.id)


def revoke_grants(user: User) -> None:
    """End every token, code and remembered consent of the account, for good."""
    live = update(Grant).where(Grant.user_id == user.id, Grant.revoked_at.is_(None))
    db.session.execute(live.values(revoked_at=clock.now()))


def drop_identities(user: User, **by_whom: Any) -> None:
    """`by_whom` is for the audit log."""
    lock_rows(User.sub, User.id == user.id)
    for identity in db.session.scalars(select(Identity).filter_by(user_id=user.id)).all():
        db.session.delete(identity)
        audit.record("identity.unbound", user=user, provider=identity.upstream_id, **by_whom)
    user.provider_groups = None
    # Written even if it was None when read: a group may have been given since.
    flag_modified(user, "provider_groups")


def end_all(whose: ColumnElement[bool]) -> None:
    """End the sign-ins and grants of any number of accounts."""
    accounts = select(User.id).where(whose)
    listening = select(Grant.user_id).join(Client).where(Client.backchannel_logout_uri != "")
    to_tell_of = User.id.in_(listening), User.id.in_(select(SignIn.user_id))
    for user in db.session.scalars(select(User).where(whose, *to_tell_of)).all():
        end_sign_ins(user)
    db.session.execute(delete(SignIn).where(SignIn.user_id.in_(accounts)))
    live = update(Grant).where(Grant.user_id.in_(accounts), Grant.revoked_at.is_(None))
    db.session.execute(live.values(revoked_at=clock.now()))


def revoke_unprotected_admin_grants(actor: User | None) -> None:
    """End the grants with an admin-only scope of admins who lack the required second factor."""
    catalogue = Catalogue()
    unprotected = ~has_second_factor(User.id)
    admins = select(User.id).where(User.account_type == AccountType.ADMIN, unprotected)
    live = select(Grant).where(Grant.user_id.in_(admins), Grant.revoked_at.is_(None))
    for grant in db.session.scalars(live).all():
        if any(map(catalogue.is_admin_only, grant.scopes)):
            grant.revoked_at = clock.now()
            audit.record("grant.revoked", actor=actor, user=grant.user, client=grant.client)


def require_another_admin(user: User) -> None:
    """Refuse to remove the last admin, also when two admins remove each other at once."""
    if not user.is_admin:
        return
    is_admin = User.account_type == AccountType.ADMIN
    lock_rows(User.account_type, is_admin)
    others = select(User.id).where(is_admin, User.id != user.id, User.is_active_in_sql())
    if db.session.scalar(others.limit(1)) is None:
        raise Conflict(_("This is the site's last admin. Make someone else an admin first."))


def _end(user: User, which: ColumnElement[bool]) -> None:
    """Apps that asked to be told get a notice, which is stored with the change and sent later."""
    ended = SignIn.user_id == user.id, which
    # Of two requests that end one sign-in, only the first finds it.
    lock_rows(SignIn.sid, *ended)
    sids = db.session.scalars(select(SignIn.sid).where(*ended)).all()
    db.session.execute(delete(SignIn).where(*ended))
    listeners = (
        select(Grant.client_pk, Family.sid)
        .join_from(Family, Grant)
        .join(Client)
        .where(Grant.user_id == user.id, Client.backchannel_logout_uri != "")
    )
    for client_pk, sid in db.session.execute(listeners.distinct()).all():
        if sid in sids:
            # No `user_id`: the notice must outlive a deleted account.
            notice = {"sub": user.sub, "sid": sid}
            outbox.add(DeliveryKind.LOGOUT, notice, NOTICE_LIFETIME, client_pk=client_pk)
