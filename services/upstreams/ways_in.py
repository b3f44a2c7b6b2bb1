"""Whether an account has a way to sign in: a forum, a password, a passkey or an identity."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, exists, false, func, or_, select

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


def count(upstream: Upstream, changed_to: Upstream | None = None) -> Counts:
    """Those who lose an identity if the provider goes, or with that change."""
    lost = _at(upstream) & ~_at(changed_to)
    return Counts(_count(_has_identity(lost)), _count(depends_on(upstream, changed_to)))


def depends_on(upstream: Upstream, changed_to: Upstream | None = None) -> ColumnElement[bool]:
    """The accounts that have no way in if the provider goes, or after that change."""
    others = (each for each in catalogue.current().values() if each.id != upstream.id)
    return _has_identity(_at(upstream)) & ~_has_way_in(_at(*others, changed_to))


def is_stranded() -> ColumnElement[bool]:
    """The accounts whose every way in was a provider that is off, removed or pointed elsewhere."""
    return User.is_active_in_sql() & _has_identity() & ~_has_way_in(_in_force())


def count_stranded() -> int:
    return _count(is_stranded())


def filters() -> dict[str, ColumnElement[bool]]:
    """For the admin's list of accounts."""
    only = {f"only:{id_}": depends_on(each) for id_, each in catalogue.everything().items()}
    return {"stranded": is_stranded(), **only}


def has_another(user: User, *, besides: Identity | Passkey) -> bool:
    if isinstance(besides, Identity):
        return any_row(User.id == user.id, _has_way_in(_in_force() & (Identity.id != besides.id)))
    return any_row(User.id == user.id, _has_way_in(_in_force(), Passkey.id != besides.id))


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


def _at(*upstreams: Upstream | None) -> ColumnElement[bool]:
    return or_(false(), *(providers.identities_at(each) for each in upstreams if each))


def _in_force() -> ColumnElement[bool]:
    return _at(*catalogue.current().values())


def _has_way_in(
    identities: ColumnElement[bool], *passkeys: ColumnElement[bool]
) -> ColumnElement[bool]:
    has_passkey = exists().where(Passkey.user_id == User.id, Passkey.verifies_user, *passkeys)
    return or_(
        User.source.is_not(None),
        User.password_hash.is_not(None),
        has_passkey if passkey_ceremonies.is_available() else false(),
        _has_identity(identities),
    )


def _has_identity(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    return exists().where(Identity.user_id == User.id, *conditions)


def _count(*conditions: ColumnElement[bool]) -> int:
    return db.session.scalar(select(func.count(User.id)).where(*conditions)) or 0
