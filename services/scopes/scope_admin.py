"""How an admin extends the scope catalogue."""

from dataclasses import dataclass

from sqlalchemy import Text, cast, select

from core.i18n import _
from core.storage.database import db, insert_if_new
from models import Api, Client, StoredScope, User
from services import audit, scopes
from services.errors import Conflict, InvalidInput, NotFound
from services.paging import Page, paginate_list
from services.permissions import require_admin
from services.scopes import Catalogue, Scope
from services.validation import line_problem, raise_problems

MAX_DESCRIPTION_LENGTH = 200


@dataclass(frozen=True)
class ScopeDetails:
    descriptions: dict[str, str]
    parent: str
    admin_only: bool


def list_all(actor: User, search: str, page: int) -> Page[Scope]:
    """The site's own scopes come first."""
    require_admin(actor)
    ordered = sorted(Catalogue().values(), key=lambda scope: scope.source == "built-in")
    return paginate_list(ordered, search, lambda scope: f"{scope.name} {scope.description}", page)


def get(actor: User, name: str) -> StoredScope:
    """A scope that can be changed here, as a built-in one or one from the config file cannot."""
    require_admin(actor)
    scope = Catalogue().get(name)
    if scope is None or scope.source != "console":
        raise NotFound(_("There is no such scope."))
    return db.session.get_one(StoredScope, name)


def create(actor: User, name: str, details: ScopeDetails) -> None:
    require_admin(actor)
    raise_problems(name=scopes.name_problem([name]), **_problems(name, details))
    if name in Catalogue() or not insert_if_new(StoredScope, name=name):
        raise InvalidInput(name=_("There is already a scope of that name."))
    update(actor, get(actor, name), details)


def update(actor: User, scope: StoredScope, details: ScopeDetails) -> None:
    require_admin(actor)
    raise_problems(**_problems(scope.name, details))
    scope.descriptions = {code: text for code, text in details.descriptions.items() if text}
    scope.parent, scope.admin_only = details.parent or None, details.admin_only
    audit.record("scope.saved", actor=actor, scope=scope.name)
    db.session.commit()


def require_unused(scope: StoredScope) -> None:
    # A name has no character that JSON would escape.
    quoted = f'"{scope.name}"'
    users: list[Client | Api] = [
        *db.session.scalars(select(Api)),
        *db.session.scalars(
            select(Client)
            .where(cast(Client.scopes, Text).contains(quoted, autoescape=True))
            .where(Client.deleted_at.is_(None), Client.open_scopes.is_(False))
        ),
    ]
    names = [user.name for user in users if scope.name in user.scopes]
    names += [other.name for other in Catalogue().values() if other.parent == scope.name]
    if names:
        raise Conflict(_("This scope is still used by: %(names)s", names=", ".join(names[:5])))


def delete(actor: User, scope: StoredScope) -> None:
    require_admin(actor)
    require_unused(scope)
    db.session.delete(scope)
    audit.record("scope.deleted", actor=actor, scope=scope.name)
    db.session.commit()


def _problems(name: str, details: ScopeDetails) -> dict[str, str | None]:
    problems = {
        f"description_{code}": line_problem(text, MAX_DESCRIPTION_LENGTH, required=code == "en")
        for code, text in details.descriptions.items()
    }
    if details.parent:
        problems["parent"] = scopes.list_problem([details.parent])
        if name in Catalogue().lineage(details.parent):
            problems["parent"] = _("A scope cannot be its own ancestor.")
    return problems
