"""Links that each make one person a member of an organization."""

from datetime import timedelta

from sqlalchemy import ColumnElement, Select, delete, exists, select
from sqlalchemy.orm import contains_eager

from core import clock, crypto
from core.i18n import _
from core.storage.database import db
from models import AccountType, Invitation, Membership, Organization, Role, User
from services import organizations
from services.errors import Conflict, NotFound
from services.organizations import memberships
from services.validation import line_problem, raise_problems

LIFETIME = timedelta(days=7)
MAX_OPEN = 20
MAX_NOTE_LENGTH = 100


def list_open(actor: User, organization: Organization) -> list[Invitation]:
    organizations.get(actor, organization.id, Role.OWNER)
    found = _open(Invitation.organization_id == organization.id)
    return list(db.session.scalars(found.order_by(Invitation.id.desc())))


def create(actor: User, organization: Organization, role: Role, note: str) -> str:
    """Returns the link's token, of which only a hash is kept."""
    organizations.hold(actor, organization, Role.OWNER)
    raise_problems(note=line_problem(note, MAX_NOTE_LENGTH, required=False))
    still_open = [invitation.id for invitation in list_open(actor, organization)]
    if len(still_open) >= MAX_OPEN:
        raise Conflict(
            _("At most %(limit)d invitations can be open. Withdraw one first.", limit=MAX_OPEN)
        )
    db.session.execute(
        delete(Invitation).where(
            Invitation.organization_id == organization.id, Invitation.id.not_in(still_open)
        )
    )
    token = crypto.new_token("pfi")
    db.session.add(
        Invitation(
            organization=organization,
            inviter=actor,
            token_hash=crypto.digest(token),
            role=role,
            note=note,
            expires_at=clock.now() + LIFETIME,
        )
    )
    organizations.record("organization.invitation_created", organization, actor, role=role)
    db.session.commit()
    return token


def get(actor: User, organization_id: int, invitation_id: int) -> Invitation:
    organizations.get(actor, organization_id, Role.OWNER)
    found = _open(Invitation.organization_id == organization_id, Invitation.id == invitation_id)
    invitation = db.session.scalar(found)
    if invitation is None:
        raise NotFound(_("This invitation has been used, has expired or was withdrawn."))
    return invitation


def withdraw(actor: User, invitation: Invitation) -> None:
    organizations.lock(invitation.organization_id)
    get(actor, invitation.organization_id, invitation.id)
    organizations.record(
        "organization.invitation_withdrawn", invitation.organization, actor, role=invitation.role
    )
    db.session.delete(invitation)
    db.session.commit()


def get_by_token(token: str) -> Invitation:
    invitation = db.session.scalar(_open(Invitation.token_hash == crypto.digest(token)))
    if invitation is None:
        raise NotFound(
            _(
                "This invitation does not work. A link works once, for a limited time, and only if"
                " it is copied whole. Unless you have already joined, ask its sender for a new one."
            )
        )
    return invitation


def accept(actor: User, token: str) -> None:
    organizations.lock(get_by_token(token).organization_id)
    # Someone else may have used it while this request waited for the lock.
    invitation = get_by_token(token)
    organization, role = invitation.organization, invitation.role
    if organizations.role_in(actor, organization.id):
        raise Conflict(_("You are already a member of %(name)s.", name=organization.name))
    if role is Role.OWNER:
        memberships.require_room_to_own(actor)
    db.session.add(Membership(organization=organization, user=actor, role=role))
    organizations.record(
        "organization.member_joined",
        organization,
        actor,
        actor,
        role=role,
        inviter_id=invitation.inviter_id,
    )
    db.session.delete(invitation)
    db.session.commit()


def _open(*conditions: ColumnElement[bool]) -> Select[Invitation]:
    """Invitations that are in date, and whose inviter could still make them."""
    inviter_is_owner = exists().where(
        Membership.organization_id == Invitation.organization_id,
        Membership.user_id == Invitation.inviter_id,
        Membership.role == Role.OWNER,
    )
    return (
        select(Invitation)
        .join(Invitation.inviter)
        .options(contains_eager(Invitation.inviter))
        .where(*conditions, Invitation.expires_at > clock.now(), User.is_active_in_sql())
        .where(inviter_is_owner | (User.account_type == AccountType.ADMIN))
    )
