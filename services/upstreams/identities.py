"""Identities at providers, and the accounts that they are bound to. An email never links them."""

from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import delete, select, tuple_, update

from core import clock
from core.i18n import N_, _
from core.runtime import settings
from core.storage.database import any_row, db, insert_if_new, lock_rows, rows_changed
from models import Identity, IdentityKey, SignIn, User
from services import audit, sources
from services.errors import Conflict, NotFound, Unavailable
from services.mail import notices
from services.permissions import require_admin
from services.sources.interface import shut_out
from services.tokens import access
from services.upstreams import groups, providers, ways_in
from services.upstreams.kind import Key, Person

MAX_IDENTITIES = 20


@dataclass(frozen=True)
class Arrival:
    """A provider's word for a person."""

    upstream_id: str
    origin: str
    person: Person

    @property
    def provider(self) -> str:
        return providers.title_of(self.upstream_id)

    @property
    def label(self) -> str:
        return self.person.username or self.person.name or self.person.email or ""


class NotOwn(Conflict):
    reason = N_("That %(provider)s account is not bound to %(name)s.")


class Taken(Conflict):
    reason = N_("That %(provider)s account is bound to another account here.")

    def __init__(self, arrival: Arrival, holder: User) -> None:
        super().__init__(_(self.reason, provider=arrival.provider))
        self.holder = holder


class Stuck(Taken):
    reason = N_(
        "That %(provider)s account is bound to another account here, which can no longer sign in."
        " Ask an admin to unbind it."
    )


def of(user: User) -> list[Identity]:
    query = select(Identity).filter_by(user_id=user.id).order_by(Identity.id)
    return list(db.session.scalars(query))


def get(user: User, identity_id: int) -> Identity:
    identity = db.session.get(Identity, identity_id)
    if identity is None or identity.user_id != user.id:
        raise NotFound(_("That is not bound to this account."))
    return identity


def find(arrival: Arrival) -> Identity | None:
    return next(iter(_matches(arrival)), None)


def is_in_force(identity_id: int) -> bool:
    identity = db.session.get(Identity, identity_id)
    return bool(identity and providers.taking(identity))


def use_own(user: User, arrival: Arrival) -> None:
    """Like `recognise`, where no other account will do."""
    _lock(user)
    found = _matches(arrival)
    if not (found and found[0].user_id == user.id):
        raise NotOwn(_(NotOwn.reason, provider=arrival.provider, name=user.username))
    _note_use(found, arrival)
    db.session.commit()


def recognise(arrival: Arrival) -> User | None:
    """The account that it is bound to, if any. This counts as a use of the identity."""
    while found := _matches(arrival):
        user = found[0].user
        _lock(user)
        # It may have been unbound meanwhile.
        is_same = (found := _matches(arrival)) and found[0].user_id == user.id
        if is_same:
            _note_use(found, arrival)
        db.session.commit()
        if is_same:
            return user
    return None


def require_good_standing(user: User) -> None:
    """A provider knows nothing of bans, so the account's own source is asked."""
    try:
        if user.disabled_at:
            raise shut_out()
        sources.require_good_standing(user)
    except Conflict:
        audit.record("sign_in.failed", user=user)
        db.session.commit()
        raise


def bind(sign_in: SignIn, arrival: Arrival) -> None:
    """For someone who has just proved that both are theirs."""
    user = sign_in.user
    _lock(user)
    # A password reset may have ended it meanwhile, to be rid of whoever holds it.
    if not any_row(SignIn.id == sign_in.id):
        raise Conflict(_("It cannot go on. Please start again."))
    found = _matches(arrival)
    if not found:
        attach(user, arrival)
        subject = N_("Another way to sign in was bound to your account")
        notices.send(user, subject, advice=lambda: _how_to_undo(arrival))
    elif found[0].user_id == user.id:
        _note_use(found, arrival)
        db.session.commit()
    else:
        holder = found[0].user
        # Its forum is asked with no lock held.
        db.session.rollback()
        raise (Taken if _can_sign_in(holder) else Stuck)(arrival, holder)


def attach(user: User, arrival: Arrival) -> None:
    """The caller commits, or rolls back after a `Conflict`."""
    if not providers.in_force(arrival.upstream_id, arrival.origin):
        raise Conflict(_("This site no longer offers %(provider)s.", provider=arrival.provider))
    if len(of(user)) >= MAX_IDENTITIES:
        raise Conflict(_("You have bound %(limit)d. Unbind one first.", limit=MAX_IDENTITIES))
    identity = Identity(
        user=user, upstream_id=arrival.upstream_id, origin=arrival.origin, label=arrival.label
    )
    db.session.add(identity)
    db.session.flush()
    if not all(_add_key(identity, key) for key in sorted(set(arrival.person.keys))):
        raise Conflict(_(Taken.reason, provider=arrival.provider))
    groups.refresh(user)
    audit.record("identity.bound", actor=user, user=user, provider=arrival.upstream_id)


def unbind(sign_in: SignIn, identity: Identity) -> None:
    """By its holder or an admin. Whoever it let in is signed out."""
    actor, user = sign_in.user, identity.user
    _lock(user)
    if actor.id == user.id:
        ways_in.require_another(user, besides=identity)
    else:
        require_admin(actor)
    if not rows_changed(delete(Identity).where(Identity.id == identity.id)):
        raise NotFound(_("That is not bound to this account."))
    groups.refresh(user)
    access.end_sign_ins(user, keep=sign_in)
    audit.record("identity.unbound", actor=actor, user=user, provider=identity.upstream_id)
    notices.send(user, N_("A way to sign in was unbound from your account"))


def _how_to_undo(arrival: Arrival) -> str:
    advice = _(
        "It is an account at %(provider)s. If it is not yours, unbind it on this page: a new"
        " password does not shut it out. Then change your password, if you have one, and tell the"
        " site's admins.",
        provider=arrival.provider,
    )
    return f"{advice}\n{settings.issuer}/account/security"


def _can_sign_in(user: User) -> bool:
    try:
        with suppress(Unavailable):
            if sources.of(user).can_be_asked:
                sources.of(user).profile_of(user)
                # A ban that the forum has lifted ends at the next sign-in.
                return user.disabled_at is None
    except Conflict:
        return False
    return user.is_active


def _lock(user: User) -> None:
    lock_rows(User.sub, User.id == user.id)


def _matches(arrival: Arrival) -> list[Identity]:
    """The first is that of the narrowest key, so each door leads where it always has."""
    keys = arrival.person.keys
    query = (
        select(IdentityKey.realm, IdentityKey.subject, Identity)
        .join(Identity)
        .where(IdentityKey.upstream_id == arrival.upstream_id)
        .where(tuple_(IdentityKey.realm, IdentityKey.subject).in_(keys))
    )
    by_key = {Key(realm, subject): found for realm, subject, found in db.session.execute(query)}
    return list(dict.fromkeys(by_key[key] for key in keys if key in by_key))


def _note_use(found: list[Identity], arrival: Arrival) -> None:
    identity, *others = found
    # A new key has shown them to be one person. Another account's keys stay where they are.
    for twin in (each for each in others if each.user_id == identity.user_id):
        its_keys = update(IdentityKey).filter_by(identity_id=twin.id)
        db.session.execute(its_keys.values(identity_id=identity.id))
        db.session.delete(twin)
    for key in sorted(arrival.person.keys):
        _add_key(identity, key)
    identity.origin, identity.last_used_at = arrival.origin, clock.now()
    identity.label = arrival.label or identity.label
    groups.refresh(identity.user)


def _add_key(identity: Identity, key: Key) -> bool:
    return insert_if_new(
        IdentityKey, upstream_id=identity.upstream_id, identity_id=identity.id, **key._asdict()
    )
