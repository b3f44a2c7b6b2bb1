"""Organizations, the tenants that own apps."""

from sqlalchemy import ColumnElement, func, select

from core.i18n import _
from core.storage.database import any_row, db, insert_if_new, lock_rows
from core.text import comparison_key, visible
from core.text.lookalikes import passes_for
from models import Client, Membership, Organization, Role, User
from services import audit, site
from services.errors import Conflict, Forbidden, NotFound
from services.permissions import has_admin_power
from services.validation import line_problem, raise_problems

MAX_NAME_LENGTH = 60
# Each organization brings a quota of apps, which would mean nothing without this limit.
MAX_OWNED = 10


def personal_organization(user: User) -> Organization:
    """The account's own organization, made when first needed. The caller commits."""
    personal = select(Organization).where(Organization.personal_user_id == user.id)
    if found := db.session.scalar(personal):
        return found
    created = insert_if_new(
        Organization, name=user.username, name_key=user.username_key, personal_user_id=user.id
    )
    organization = db.session.scalars(personal).one()
    if created:
        db.session.add(Membership(organization=organization, user=user, role=Role.OWNER))
    return organization


def role_in(user: User, organization_id: int | None) -> Role | None:
    return db.session.scalar(
        select(Membership.role).where(
            Membership.user_id == user.id, Membership.organization_id == organization_id
        )
    )


def acting_role(actor: User, organization_id: int | None) -> Role | None:
    """The site's admins act as owners everywhere."""
    return Role.OWNER if has_admin_power(actor) else role_in(actor, organization_id)


def require_enough(held: Role, needed: Role) -> None:
    if not held.includes(needed):
        raise Forbidden(_("Your role in this organization does not allow that."))


def get(actor: User, organization_id: int, role: Role = Role.VIEWER) -> Organization:
    """An organization in which the actor holds this role, as it is stored now."""
    organization = db.session.get(Organization, organization_id, populate_existing=True)
    held = acting_role(actor, organization_id)
    if organization is None or held is None:
        raise no_such_organization()
    require_enough(held, role)
    return organization


def lock(organization_id: int) -> None:
    """Until the commit, nobody else changes its members or invitations, or adds an app to it."""
    lock_rows(Organization.name, Organization.id == organization_id)


def hold(actor: User, organization: Organization, role: Role) -> None:
    """Lock it and then check the actor's role, which a racing request may have taken away."""
    lock(organization.id)
    get(actor, organization.id, role)


def create(actor: User, name: str) -> Organization:
    raise_problems(name=_name_problem(actor, name))
    if not may_own_another(actor):
        raise Conflict(_("An account can own at most %(limit)d organizations.", limit=MAX_OWNED))
    organization = Organization(name=name, name_key=comparison_key(name))
    db.session.add(Membership(organization=organization, user=actor, role=Role.OWNER))
    db.session.flush()
    record("organization.created", organization, actor)
    db.session.commit()
    return organization


def may_own_another(user: User) -> bool:
    """The personal organization counts as one. The answer holds until the caller commits."""
    personal_organization(user)
    lock_rows(User.account_type, User.id == user.id)
    owned = select(func.count()).where(Membership.user_id == user.id, Membership.role == Role.OWNER)
    return db.session.scalars(owned).one() < MAX_OWNED


def require_renamable(organization: Organization) -> None:
    if organization.personal_user_id:
        raise Conflict(_("A personal organization keeps the name of its account."))


def rename(actor: User, organization: Organization, name: str) -> None:
    """Its apps lose their badge: the publisher's name is part of what was checked."""
    hold(actor, organization, Role.OWNER)
    require_renamable(organization)
    if name != organization.name:
        raise_problems(name=_name_problem(actor, name))
        verified = select(Client).where(_apps_of(organization), Client.verified_at.is_not(None))
        for client in db.session.scalars(verified).all():
            client.verified_at = None
            audit.record("app.unverified", actor=actor, client=client)
        old_name = organization.name
        organization.name, organization.name_key = name, comparison_key(name)
        record("organization.renamed", organization, actor, old_name=old_name)
    db.session.commit()


def require_deletable(organization: Organization) -> None:
    if organization.personal_user_id:
        raise Conflict(_("A personal organization cannot be deleted."))
    if count_apps(organization):
        raise Conflict(_("This organization still has apps. Transfer or delete them first."))


def delete(actor: User, organization: Organization) -> None:
    hold(actor, organization, Role.OWNER)
    require_deletable(organization)
    record("organization.deleted", organization, actor)
    db.session.delete(organization)
    db.session.commit()


def count_apps(organization: Organization) -> int:
    return db.session.scalars(select(func.count()).where(_apps_of(organization))).one()


def quota_of(organization: Organization, site_quota: int) -> int:
    return site_quota if organization.app_quota is None else organization.app_quota


def publisher_name(client: Client, site_name: str) -> str:
    """Who people are told is behind an organization's app.

    The site may have taken the organization's name later. Only the badge can then vouch for it.
    """
    name = client.organization.name if client.organization else ""
    if passes_for(name, site_name) and not client.verified_at:
        return _("a member of this site")
    return name


def require_room_for_app(actor: User, organization: Organization) -> None:
    """For a caller that holds the organization. The quota does not bind an admin."""
    current = site.current()
    # A personal one is named after its account, whose name a forum or an import may have given.
    if passes_for(organization.name, current.name):
        raise Conflict(
            _(
                "%(name)s could be taken for this site, so it cannot publish apps. Use an"
                " organization with another name.",
                name=organization.name,
            )
        )
    quota = quota_of(organization, current.app_quota)
    if not has_admin_power(actor) and count_apps(organization) >= quota:
        raise Conflict(
            _(
                "%(name)s has reached its quota of apps (%(quota)d). Delete one, or ask an admin"
                " to raise the quota.",
                name=organization.name,
                quota=quota,
            )
        )


def record(
    action: str,
    organization: Organization,
    actor: User,
    user: User | None = None,
    **details: object,
) -> None:
    """Audit a change to an organization, by name too, since the event may outlive it."""
    audit.record(
        action,
        actor=actor,
        user=user,
        client=None,
        organization_id=organization.id,
        organization=organization.name,
        **details,
    )


def no_such_organization() -> NotFound:
    return NotFound(_("There is no such organization."))


def _apps_of(organization: Organization) -> ColumnElement[bool]:
    return (Client.organization_id == organization.id) & Client.deleted_at.is_(None)


def _name_problem(actor: User, name: str) -> str | None:
    if problem := line_problem(name, MAX_NAME_LENGTH):
        return problem
    key = _as_read(name)
    if not any(letter.isalnum() for letter in key):
        return _("Use at least one letter or digit.")
    # The consent page shows this name as the app's publisher.
    someone_else = User.username_key == key, User.id != actor.id
    if passes_for(name, site.current().name) or any_row(*someone_else):
        return _("That name belongs to another account or to this site.")
    return None


def _as_read(name: str) -> str:
    """A comparison key without the zero-width characters and extra spaces that nobody sees."""
    return " ".join(comparison_key(visible(name)).split())
