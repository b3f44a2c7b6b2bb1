"""What apps hold on behalf of admins who lack the second factor that the site requires."""

from sqlalchemy import select

from core import clock
from core.storage.database import db
from models import AccountType, Grant, User
from models.factors import has_second_factor
from services import audit
from services.scopes import Catalogue


def revoke_unprotected(actor: User | None) -> None:
    """End their grants that have an admin-only scope. The caller commits."""
    catalogue = Catalogue()
    unprotected = ~has_second_factor(User.id)
    admins = select(User.id).where(User.account_type == AccountType.ADMIN, unprotected)
    live = select(Grant).where(Grant.user_id.in_(admins), Grant.revoked_at.is_(None))
    for grant in db.session.scalars(live).all():
        if any(map(catalogue.is_admin_only, grant.scopes)):
            grant.revoked_at = clock.now()
            audit.record("grant.revoked", actor=actor, user=grant.user, client=grant.client)
