"""An organization as one account sees it: its role there, and how much of the quota is used."""

from dataclasses import dataclass

from sqlalchemy import func, select

from core.storage.database import db
from models import Client, Membership, Organization, Role, User
from services import organizations, site
from services.permissions import has_admin_power


@dataclass(frozen=True)
class Summary:
    organization: Organization
    # The role that the account acts with, which for an admin is always owner.
    role: Role
    apps: int
    quota: int
    is_member: bool

    @property
    def may_develop(self) -> bool:
        return self.role.includes(Role.DEVELOPER)

    @property
    def may_manage(self) -> bool:
        return self.role.includes(Role.OWNER)


def list_own(actor: User) -> list[Summary]:
    """One for each of the actor's organizations: the personal one, then the rest by name."""
    apps = select(func.count()).where(
        Client.organization_id == Organization.id, Client.deleted_at.is_(None)
    )
    rows = db.session.execute(
        select(Organization, Membership.role, apps.scalar_subquery())
        .join(Membership)
        .where(Membership.user_id == actor.id)
        .order_by(Organization.name_key, Organization.id)
    )
    site_quota = site.current().app_quota
    is_admin = has_admin_power(actor)
    summaries = [
        Summary(
            organization,
            Role.OWNER if is_admin else role,
            count,
            organizations.quota_of(organization, site_quota),
            is_member=True,
        )
        for organization, role, count in rows
    ]
    return sorted(summaries, key=lambda summary: summary.organization.personal_user_id != actor.id)


def get(actor: User, organization: Organization) -> Summary:
    """Also for an admin who is not a member."""
    role = organizations.acting_role(actor, organization.id)
    if role is None:
        raise organizations.no_such_organization()
    return Summary(
        organization,
        role,
        organizations.count_apps(organization),
        organizations.quota_of(organization, site.current().app_quota),
        is_member=organizations.role_in(actor, organization.id) is not None,
    )
