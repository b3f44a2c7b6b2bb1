from sqlalchemy import select

from core.i18n import _
from core.storage.database import db
from models import AccountType, SiteSetting, User
from models.factors import has_second_factor
from services.errors import Forbidden


def must_keep_second_factor(user: User) -> bool:
    # Not through `services.site`, which needs this module.
    stored = select(SiteSetting.value).filter_by(name="site")
    return user.is_admin and bool(
        (db.session.scalar(stored) or {}).get("admins_need_second_factor")
    )


def owes_second_factor(user: User) -> bool:
    return must_keep_second_factor(user) and not db.session.scalar(
        select(has_second_factor(user.id))
    )


def has_admin_power(user: User) -> bool:
    """Ask this, not `is_admin`, before letting someone do more than others can."""
    return user.is_admin and not owes_second_factor(user)


def require_admin(actor: User) -> None:
    if not actor.is_admin:
        raise Forbidden(_("Only an admin can do this."))
    if owes_second_factor(actor):
        raise Forbidden(_("Admins must have a second factor. Set one up in your account first."))


def require_merchant(actor: User) -> None:
    if actor.account_type is AccountType.USER:
        raise Forbidden(_("Only a merchant or an admin can do this."))
