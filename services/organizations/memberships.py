"""An organization's members and their roles."""

from sqlalchemy import Select, delete, select
from sqlalchemy.orm import contains_eager

from core.i18n import _
from core.storage.database import db
from models import Invitation, Membership, Organization, Role, User
from services import organizations
from services.errors import Conflict, NotFound
from services.paging import Page, matching, paginate


def list_members(
    actor: User, organization: Organization, search: str = "", page: int = 1
) -> Page[Membership]:
    organizations.get(actor, organization.id)
    found = _members_of(organization).where(matching(search, User.username_key))
    return paginate(found.order_by(User.username_key), page)


def get(actor: User, organization_id: int, user_id: int, role: Role) -> Membership:
    """A member of an organization in which the actor holds this role, as stored now."""
    organization = organizations.get(actor, organization_id, role)
    found = _members_of(organization).where(Membership.user_id == user_id)
    member = db.session.scalar(found.execution_options(populate_existing=True))
    if member is None:
        raise NotFound(_("There is no such member."))
    return member


def change_role(actor: User, member: Membership, role: Role) -> None:
    _hold(actor, member, Role.OWNER)
    if role is not member.role:
        if role is Role.OWNER:
            require_room_to_own(member.user)
        _step_down(member)
        member.role = role
        organizations.record(
            "organization.role_changed", member.organization, actor, member.user, role=role
        )
    db.session.commit()


def remove(actor: User, member: Membership) -> None:
    """An owner removes anyone, and anyone may leave."""
    _hold(actor, member, Role.VIEWER if member.user_id == actor.id else Role.OWNER)
    _step_down(member)
    organizations.record("organization.member_removed", member.organization, actor, member.user)
    db.session.delete(member)
    db.session.commit()


def require_dispensable(member: Membership) -> None:
    """Refuse to take away an owner whom the organization cannot do without."""
    if member.organization.personal_user_id == member.user_id:
        raise Conflict(_("An account always owns its personal organization."))
    other_owners = _members_of(member.organization).where(
        Membership.role == Role.OWNER, User.id != member.user_id, User.is_active_in_sql()
    )
    if member.role is Role.OWNER and db.session.scalar(other_owners.limit(1)) is None:
        raise Conflict(_("An organization needs an owner. Make someone else an owner first."))


def require_room_to_own(user: User) -> None:
    if not organizations.may_own_another(user):
        raise Conflict(
            _(
                "%(name)s already owns %(limit)d organizations, the most that an account can.",
                name=user.username,
                limit=organizations.MAX_OWNED,
            )
        )


def _hold(actor: User, member: Membership, role: Role) -> None:
    organizations.lock(member.organization_id)
    get(actor, member.organization_id, member.user_id, role)


def _step_down(member: Membership) -> None:
    """An owner's invitations go with the role, and do not come back with it."""
    require_dispensable(member)
    db.session.execute(
        delete(Invitation).where(
            Invitation.organization_id == member.organization_id,
            Invitation.inviter_id == member.user_id,
        )
    )


def _members_of(organization: Organization) -> Select[Membership]:
    return (
        select(Membership)
        .join(Membership.user)
        .options(contains_eager(Membership.user))
        .where(Membership.organization_id == organization.id)
    )
