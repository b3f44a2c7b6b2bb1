"""What an admin does to organizations."""

from sqlalchemy import func, select

from core.storage.database import db
from models import Client, Organization, User
from services import organizations
from services.paging import Page, matching, paginate
from services.permissions import require_admin
from services.site import MAX_APP_QUOTA
from services.validation import raise_problems, range_problem


def list_all(actor: User, search: str, page: int) -> Page[Organization]:
    require_admin(actor)
    query = select(Organization).where(matching(search, Organization.name_key))
    return paginate(query.order_by(Organization.id.desc()), page)


def app_counts(page: Page[Organization]) -> dict[int | None, int]:
    listed = Client.organization_id.in_(organization.id for organization in page.items)
    counts = select(Client.organization_id, func.count()).where(listed, Client.deleted_at.is_(None))
    return dict(db.session.execute(counts.group_by(Client.organization_id)).all())


def set_quota(actor: User, organization: Organization, quota: int | None) -> None:
    """With None, the site's quota applies. A lower quota takes no app away."""
    require_admin(actor)
    if quota is not None:
        raise_problems(app_quota=range_problem(quota, 0, MAX_APP_QUOTA))
    organization.app_quota = quota
    organizations.record("organization.quota_changed", organization, actor, quota=quota)
    db.session.commit()
