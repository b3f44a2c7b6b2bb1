"""What follows when an account gains or loses a second factor."""

from sqlalchemy import delete

from core.i18n import N_, _
from core.storage.database import db, lock_rows
from models import Authenticator, Passkey, RecoveryCode, SignIn, User
from services import audit, permissions
from services.errors import Conflict
from services.mail import notices
from services.sign_in import factors
from services.sign_in.factors import recovery_codes
from services.tokens import access

ADDED = {
    Authenticator: ("factor.app_added", N_("An authenticator app was set up for your account")),
    Passkey: ("factor.passkey_added", N_("A passkey was added to your account")),
}
REMOVED = {
    Authenticator: ("factor.app_removed", N_("Your authenticator app was removed")),
    Passkey: ("factor.passkey_removed", N_("A passkey was removed from your account")),
}


def lock(user: User) -> None:
    """Make simultaneous changes take turns, so that each sees what the other left."""
    lock_rows(User.sub, User.id == user.id)


def add(sign_in: SignIn, factor: Authenticator | Passkey) -> list[str]:
    """Returns the recovery codes that come with an account's first factor."""
    user, codes = sign_in.user, []
    lock(user)
    if not factors.has_any(user):
        codes = recovery_codes.replace(user)
        # From here on, every sign-in of this account has shown a second factor.
        access.end_sign_ins(user, keep=sign_in)
    # An account has one authenticator app, so a new one takes the row of the old.
    db.session.merge(factor)
    _commit(user, *ADDED[type(factor)])
    return codes


def require_removable(user: User) -> None:
    if permissions.must_keep_second_factor(user) and factors.of(user).count <= 1:
        raise Conflict(_("Admins must have a second factor. Add another before removing this one."))


def remove(user: User, factor: Authenticator | Passkey) -> None:
    lock(user)
    require_removable(user)
    kind = type(factor)
    theirs = delete(kind).where(kind.user_id == user.id)
    db.session.execute(
        theirs.where(Passkey.id == factor.id) if isinstance(factor, Passkey) else theirs
    )
    if not factors.has_any(user):
        recovery_codes.discard(user)
    _commit(user, *REMOVED[kind])


def renew_recovery_codes(user: User) -> list[str]:
    lock(user)
    if not factors.has_any(user):
        raise Conflict(_("Set up an authenticator app or a passkey first."))
    codes = recovery_codes.replace(user)
    _commit(user, "factor.codes_renewed", N_("Your recovery codes were replaced"))
    return codes


def remove_all(actor: User | None, user: User) -> None:
    """Let in someone who has lost every factor. The command line has no `actor`."""
    if actor:
        permissions.require_admin(actor)
    if actor and actor.id == user.id:
        raise Conflict(_("Change your own second factors on your account's security page."))
    lock(user)
    if not factors.has_any(user):
        raise Conflict(_("This account has no second factor."))
    for table in (Authenticator, Passkey, RecoveryCode):
        db.session.execute(delete(table).where(table.user_id == user.id))
    # The lost device may be signed in.
    access.end_sign_ins(user)
    if permissions.must_keep_second_factor(user):
        access.revoke_unprotected_admin_grants(actor)
    audit.record("factor.all_removed", actor=actor, user=user)
    notices.send(user, N_("An admin removed your second factors"))


def _commit(user: User, action: str, notice: str) -> None:
    audit.record(action, actor=user, user=user)
    notices.send(user, notice)
