"""Deleting an account, and with it the organizations that nobody else is in."""

from sqlalchemy import delete, select, update

from core import clock
from core.i18n import _
from core.storage.database import db
from models import AuditEvent, Client, Membership, Organization, Role, User
from services import audit, organizations
from services.errors import Conflict
from services.permissions import require_admin
from services.site import images
from services.tokens import access


def count_doomed_apps(user: User) -> int:
    """How many apps would go with the account. Raises `Conflict` if it cannot go yet."""
    access.require_another_admin(user)
    count = sum(map(organizations.count_apps, _doomed_organizations(user)))
    db.session.rollback()
    return count


def delete_account(actor: User, user: User) -> None:
    if actor.id != user.id:
        require_admin(actor)
    access.require_another_admin(user)
    for organization in _doomed_organizations(user):
        live = Client.organization_id == organization.id, Client.deleted_at.is_(None)
        retired = {"deleted_at": clock.now(), "epoch": Client.epoch + 1}
        db.session.execute(update(Client).where(*live).values(retired))
        db.session.delete(organization)
    access.end_sign_ins(user)
    images.replace(user.avatar_id, None, field="avatar_file")
    audit.record("account.deleted", actor=actor, user=user)
    db.session.flush()
    _anonymise_events(user)
    db.session.execute(delete(User).where(User.id == user.id))
    db.session.commit()


def _anonymise_events(user: User) -> None:
    """What happened stays on record, but no longer says who did it, or from where."""
    about_them = AuditEvent.user_id == user.id
    by_them = (AuditEvent.actor_id == user.id) | (AuditEvent.actor_id.is_(None) & about_them)
    db.session.execute(update(AuditEvent).where(by_them).values(address=""))
    inviter = AuditEvent.details["inviter_id"].as_integer()
    for detail, events in {
        "xmoj_username": about_them & AuditEvent.action.startswith("account.xmoj_"),
        "inviter_id": (AuditEvent.action == "organization.member_joined") & (inviter == user.id),
    }.items():
        for event in db.session.scalars(select(AuditEvent).where(events)).all():
            event.details = {name: value for name, value in event.details.items() if name != detail}


def _doomed_organizations(user: User) -> list[Organization]:
    owned = select(Organization).join(Membership).filter_by(user_id=user.id, role=Role.OWNER)
    doomed = []
    for organization in db.session.scalars(owned.order_by(Organization.id)).all():
        organizations.lock(organization.id)
        others = select(Membership.role).where(
            Membership.organization_id == organization.id, Membership.user_id != user.id
        )
        roles = set(db.session.scalars(others.distinct()))
        if roles and Role.OWNER not in roles:
            raise Conflict(
                _(
                    "%(name)s would be left with members and no owner. Make one of them an owner,"
                    " or remove them.",
                    name=organization.name,
                )
            )
        if not roles:
            doomed.append(organization)
    return doomed
