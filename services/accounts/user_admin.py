"""What an admin does to accounts."""

from sqlalchemy import ColumnElement, select, true

from core import clock
from core.i18n import _
from core.storage.database import db
from core.text.emails import domain_key, email_key
from models import AccountType, User
from services import audit, sources
from services.errors import NotFound
from services.paging import Page, matching, paginate
from services.permissions import require_admin
from services.tokens import access
from services.validation import groups_problem, raise_problems

FILTERS: dict[str, ColumnElement[bool]] = {
    **{kind.value: User.account_type == kind for kind in AccountType},
    "disabled": ~User.is_active_in_sql(),
}


def list_all(actor: User, search: str, only: ColumnElement[bool] | None, page: int) -> Page[User]:
    require_admin(actor)
    found = matching(search, User.username_key, User.email_key, User.sub)
    # It may be an address, or only its domain, in the other spelling.
    respelt = email_key(search) if "@" in search else domain_key(search)
    if respelt and respelt != search:
        found |= matching(respelt, User.email_key)
    query = select(User).where(found, true() if only is None else only)
    return paginate(query.order_by(User.id.desc()), page)


def get(actor: User, user_id: int) -> User:
    require_admin(actor)
    user = db.session.get(User, user_id)
    if user is None:
        raise NotFound(_("There is no such account."))
    return user


def set_type(actor: User, user: User, account_type: AccountType) -> None:
    require_admin(actor)
    if account_type is user.account_type:
        return
    access.require_another_admin(user)
    # A merchant cannot hold a grant, and an admin's grants may have admin-only scopes.
    if user.is_admin or account_type is AccountType.MERCHANT:
        access.revoke_grants(user)
    user.account_type = account_type
    audit.record("account.type_changed", actor=actor, user=user, account_type=account_type)
    db.session.commit()


def set_groups(actor: User, user: User, groups: list[str]) -> None:
    require_admin(actor)
    sources.require_may_change(user, "groups")
    raise_problems(groups=groups_problem(groups))
    user.groups = list(dict.fromkeys(groups))
    audit.record("account.groups_changed", actor=actor, user=user, groups=user.groups)
    db.session.commit()


def disable(actor: User, user: User) -> None:
    """Its sign-ins and tokens end at once, and enabling brings none back."""
    require_admin(actor)
    access.require_another_admin(user)
    user.disabled_at = user.disabled_at or clock.now()
    access.end_sign_ins(user)
    access.revoke_grants(user)
    audit.record("account.disabled", actor=actor, user=user)
    db.session.commit()


def enable(actor: User, user: User) -> None:
    require_admin(actor)
    user.disabled_at = None
    audit.record("account.enabled", actor=actor, user=user)
    db.session.commit()
