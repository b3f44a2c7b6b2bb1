"""Registering, finding and changing apps."""

import re
import secrets
from dataclasses import dataclass

from sqlalchemy import Select, bindparam, func, select
from sqlalchemy.orm import joinedload

from core import clock
from core.i18n import _
from core.runtime import caller_network, settings
from core.storage.database import any_row, commit_if_new, db
from core.text import CLIENT_ID, is_document_url
from models import AccountType, Client, Membership, Organization, Role, Token, User
from models.snapshots import Lookup
from services import audit, organizations, site
from services.apps import apis, client_secrets
from services.apps.app_details import AppDetails
from services.errors import Conflict, Forbidden, InvalidInput, NotFound
from services.limits.throttle import Limit
from services.paging import PAGE_SIZE, Page, matching, paginate
from services.permissions import has_admin_power
from services.site import images
from services.tokens import usage
from services.validation import raise_problems

REGISTRATIONS_BY_ACCOUNT = Limit("registration", 30, minutes=10)
REGISTRATIONS_BY_ADDRESS = Limit("registration-address", 100, minutes=10)

_PLAIN_ID = re.compile(CLIENT_ID)
_BY_CLIENT_ID = Lookup(Client, Client.client_id == bindparam("client_id"))


@dataclass(frozen=True)
class Registration:
    client: Client
    # The only time that the secret is known.
    secret: str | None


def find_active(client_id: str) -> Client | None:
    client = find(client_id)
    return client if client and client.is_active else None


def get_active(client_id: str) -> Client:
    client = find_active(client_id)
    if client is None:
        raise _no_such_app()
    return client


def get(actor: User, client_id: str, role: Role = Role.VIEWER) -> Client:
    """An app on which the actor holds this role."""
    client = find(client_id)
    if client is None:
        raise _no_such_app()
    require_role(actor, client, role)
    return client


def role_on(actor: User, client: Client) -> Role | None:
    return organizations.acting_role(actor, client.organization_id)


def require_role(actor: User, client: Client, role: Role) -> None:
    held = role_on(actor, client)
    if held is None or client.deleted_at:
        raise _no_such_app()
    organizations.require_enough(held, role)


def list_own(actor: User, search: str = "", page: int = 1, size: int = PAGE_SIZE) -> Page[Client]:
    """The apps of every organization that the actor belongs to, newest first."""
    joined = select(Membership.organization_id).where(Membership.user_id == actor.id)
    return paginate(search_query(search).where(Client.organization_id.in_(joined)), page, size)


def list_in(actor: User, organization: Organization, search: str, page: int) -> Page[Client]:
    organizations.get(actor, organization.id)
    return paginate(search_query(search).where(Client.organization_id == organization.id), page)


def search_query(search: str) -> Select[Client]:
    return (
        select(Client)
        .options(joinedload(Client.organization))
        .where(Client.deleted_at.is_(None))
        .where(matching(search, Client.name_key, func.lower(Client.client_id)))
        .order_by(Client.id.desc())
    )


def may_register(actor: User) -> bool:
    return actor.account_type is not AccountType.USER or (
        site.current().app_registration == "everyone"
    )


def require_may_register(actor: User) -> None:
    if not may_register(actor):
        raise Forbidden(_("On this site, only merchants can register apps."))


def register(
    actor: User,
    details: AppDetails,
    *,
    organization: Organization | None = None,
    client_id: str = "",
    secret: str = "",
    with_secret: bool = True,
) -> Registration:
    """Register an app in an organization, by default the actor's own.

    A blank ID or secret is generated.
    """
    require_may_register(actor)
    raise_problems(
        **details.problems(),
        client_id=_chosen_id_problem(actor, client_id) if client_id else None,
        client_secret=client_secrets.chosen_problem(secret) if secret else None,
    )
    if not has_admin_power(actor):
        REGISTRATIONS_BY_ACCOUNT.spend(actor.id)
        REGISTRATIONS_BY_ADDRESS.spend(caller_network())

    client = Client(client_id=client_id or new_client_id())
    # Before the lock is taken, since a chosen secret is slow to hash.
    if secret:
        client.secret_hash = client_secrets.hash_chosen(secret)
    elif with_secret:
        secret, client.secret_hash = client_secrets.generate()
    organization = organization or organizations.personal_organization(actor)
    organizations.hold(actor, organization, Role.DEVELOPER)
    organizations.require_room_for_app(actor, organization)
    client.organization = organization
    details.apply_to(client)
    db.session.add(client)
    audit.record("app.registered", actor=actor, client=client)
    if not commit_if_new():
        raise InvalidInput(client_id=_taken())
    return Registration(client, secret or None)


def update(actor: User, client: Client, details: AppDetails) -> None:
    require_role(actor, client, Role.DEVELOPER)
    require_undeclared(client)
    change(client, details, actor=actor)


def change(client: Client, details: AppDetails, *, actor: User | None) -> None:
    """Store new details, for a caller whose right to do so has been checked."""
    raise_problems(**details.problems())
    revokes, changed = details.revokes_tokens_of(client), details.new_minimums_for(client)
    if revokes:
        revoke_everything(client)
    details.apply_to(client)
    audit.record("app.updated", actor=actor, client=client, revoked_tokens=revokes, **changed)
    db.session.commit()


def set_logo(actor: User, client: Client, upload: bytes | None) -> None:
    """Store an uploaded logo, or with None remove it."""
    require_role(actor, client, Role.DEVELOPER)
    require_undeclared(client)
    if upload is None and client.logo_id is None:
        return
    client.logo_id = images.replace(client.logo_id, upload, field="logo_file")
    client.forget_review()
    audit.record("app.updated", actor=actor, client=client, logo=upload is not None)
    db.session.commit()


def disable(actor: User, client: Client) -> None:
    require_role(actor, client, Role.OWNER)
    if client.is_active:
        client.disabled_at = clock.now()
        # From outside its organization, only an admin gets this far.
        client.disabled_by_admin = organizations.role_in(actor, client.organization_id) is None
        revoke_everything(client)
        audit.record("app.disabled", actor=actor, client=client)
        db.session.commit()


def enable(actor: User, client: Client) -> None:
    require_role(actor, client, Role.OWNER)
    if client.disabled_by_admin and not has_admin_power(actor):
        raise Forbidden(_("An admin disabled this app, and only an admin can enable it."))
    if not client.is_active:
        client.disabled_at, client.disabled_by_admin = None, False
        audit.record("app.enabled", actor=actor, client=client)
        db.session.commit()


def delete(actor: User, client: Client) -> None:
    require_role(actor, client, Role.OWNER)
    require_undeclared(client)
    retire(client, actor=actor)


def require_undeclared(client: Client) -> None:
    if any(declared.id == client.client_id for declared in settings.clients):
        raise Conflict(_("The config file declares this app. Change it there."))


def retire(client: Client, *, actor: User | None) -> None:
    """Delete an app, for a caller whose right to do so has been checked."""
    client.deleted_at = clock.now()
    revoke_everything(client)
    audit.record("app.deleted", actor=actor, client=client)
    db.session.commit()


def is_in_use(client: Client) -> bool:
    """Whether revoking everything would take something from somebody."""
    issued = Token.client_pk == client.id, Token.client_epoch == client.epoch
    return usage.authorized_users(client) > 0 or any_row(*issued)


def revoke_everything(client: Client) -> None:
    """End the app's tokens, codes, pending requests and remembered consent. The caller commits."""
    client.epoch = Client.epoch + 1


def new_client_id() -> str:
    return f"app_{secrets.token_hex(12)}"


def find(client_id: str) -> Client | None:
    query = select(Client).where(Client.client_id == client_id)
    return db.session.scalar(query) if _is_well_formed(client_id) else None


def holders(client_ids: list[str]) -> dict[str, Client | None]:
    """The app that has each of these IDs, if one has, deleted or not."""
    query = select(Client).options(joinedload(Client.organization))
    found = db.session.scalars(query.where(Client.client_id.in_(client_ids)))
    return dict.fromkeys(client_ids) | {client.client_id: client for client in found}


def find_snapshot(client_id: str) -> Client | None:
    return _BY_CLIENT_ID.first(client_id=client_id) if _is_well_formed(client_id) else None


def _is_well_formed(client_id: str) -> bool:
    return bool(_PLAIN_ID.fullmatch(client_id)) or is_document_url(client_id)


def client_id_problem(client_id: str) -> str | None:
    if not _PLAIN_ID.fullmatch(client_id):
        return _("Use up to 64 ASCII letters, digits and _ . -, starting with a letter or digit.")
    # RFC 9700 §4.15: an app's own tokens carry its ID as `sub`, which must not name a user.
    if any_row(User.sub == client_id.lower()) or find(client_id) or apis.find(client_id):
        return _taken()
    return None


def _chosen_id_problem(actor: User, client_id: str) -> str | None:
    # An ID is never reused, so an API's trust stays with one app, if no stranger can take it first.
    if apis.trusts(client_id) and not has_admin_power(actor):
        return _taken()
    return client_id_problem(client_id)


def _taken() -> str:
    return _("That client ID is not available.")


def _no_such_app() -> NotFound:
    return NotFound(_("There is no such app."))
