"""Whether an account has a way to sign in: a forum, a password, a passkey or an identity."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, exists, false, func, or_, select, true

from core.i18n import _
from core.settings.upstreams import Upstream
from core.storage.database import any_row, db
from models import Authenticator, Identity, Passkey, User
from services.errors import Conflict
from services.sign_in.factors import factor_changes, passkey_ceremonies
from services.upstreams import catalogue, providers


@dataclass(frozen=True)
class Counts:
    """Of accounts."""

    bound: int
    only_way_in: int


def count(upstream: Upstream) -> Counts:
    is_bound = _has_identity(providers.identities_at(upstream))
    has_another = _has_way_in(identities=Identity.upstream_id != upstream.id)
    return Counts(_count(is_bound), _count(is_bound, ~has_another))


def count_stranded() -> int:
    """The accounts whose every way in was a provider that is off, removed or pointed elsewhere."""
    return _count(User.is_active_in_sql(), _has_identity(), ~_has_way_in())


def has_another(user: User, *, besides: Identity | Passkey) -> bool:
    if isinstance(besides, Identity):
        return any_row(User.id == user.id, _has_way_in(identities=Identity.id != besides.id))
    return any_row(User.id == user.id, _has_way_in(passkeys=Passkey.id != besides.id))


def require_another(user: User, *, besides: Identity | Passkey) -> None:
    if not has_another(user, besides=besides):
        raise Conflict(
            _("This is your last way to sign in. Set a password, or add another, first.")
        )


def require_removable(user: User, factor: Authenticator | Passkey) -> None:
    factor_changes.require_removable(user)
    if isinstance(factor, Passkey) and factor.verifies_user:
        require_another(user, besides=factor)


def remove_factor(user: User, factor: Authenticator | Passkey) -> None:
    factor_changes.lock(user)
    require_removable(user, factor)
    factor_changes.remove(user, factor)


def _has_way_in(
    identities: ColumnElement[bool] | None = None, passkeys: ColumnElement[bool] | None = None
) -> ColumnElement[bool]:
    in_force = or_(false(), *map(providers.identities_at, catalogue.current().values()))
    has_passkey = exists().where(
        Passkey.user_id == User.id, Passkey.verifies_user, true() if passkeys is None else passkeys
    )
    return or_(
        User.source.is_not(None),
        User.password_hash.is_not(None),
        has_passkey if passkey_ceremonies.is_available() else false(),
        _has_identity(in_force, true() if identities is None else identities),
    )


def _has_identity(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    return exists().where(Identity.user_id == User.id, *conditions)


def _count(*conditions: ColumnElement[bool]) -> int:
    return db.session.scalar(select(func.count(User.id)).where(*conditions)) or 0
