"""Binding an account of XMOJ, an online judge, by a session that the user has there."""

import logging
import re

from sqlalchemy import func, select, update
from sqlalchemy.exc import IntegrityError

from core import crypto
from core.i18n import _
from core.outbound import trusted
from core.outbound.http_client import Failed
from core.runtime import caller_network, settings
from core.storage.database import db, rows_changed
from core.storage.redis_store import redis
from core.text import comparison_key
from models import Client, User
from models.snapshots import stored
from services import audit, sources
from services.errors import Conflict, InvalidInput, NotFound, Unavailable
from services.limits.throttle import Limit
from services.scopes import Catalogue
from services.tokens import grants
from services.validation import line_problem, raise_problems

log = logging.getLogger("paifang.xmoj")

MAX_NAME_LENGTH = 48
MAX_REPLY_BYTES = 256 * 1024
ATTEMPTS_BY_USER = Limit("xmoj-user", 10, minutes=10)
# A whole classroom may bind from one address.
ATTEMPTS_BY_ADDRESS = Limit("xmoj-address", 200, minutes=10)

# The value, alone or as it is copied from a header. A browser shows PHP's commas as %2C.
_SESSION_ID = re.compile(r"(?:PHPSESSID=)?((?:[\w,-]|%2C){1,256});?", re.ASCII)
# The link to "my submissions", which only a signed-in visitor gets.
_SIGNED_IN_AS = re.compile(r"user_id=([^'\x00-\x1f]+)'")
# What `$OJ_LIMIT_TO_1_IP` says, to any address but the one that the user signed in from.
_OTHER_ADDRESS = b"Logged in another ip address"


def is_on() -> bool:
    return bool(settings.xmoj_url)


def require_on() -> None:
    if not is_on():
        raise NotFound(_("There is nothing at this address."))


def is_fixed(user: User) -> bool:
    """Whether this account comes from XMOJ's own database, and so is bound for good."""
    return not sources.may_change(user, "xmoj")


def bind(actor: User, username: str, session_id: str) -> None:
    if actor.xmoj_username or is_fixed(actor):
        raise _bound_already()
    cookie = _SESSION_ID.fullmatch(session_id)
    raise_problems(
        username=line_problem(username, MAX_NAME_LENGTH),
        session_id=None if cookie else _("Paste only the value of the PHPSESSID cookie."),
    )
    ATTEMPTS_BY_USER.spend(actor.id)
    ATTEMPTS_BY_ADDRESS.spend(caller_network())
    name = cookie and _owner_of(cookie[1])
    if not name:
        raise InvalidInput(
            session_id=_("XMOJ does not know this session. Sign in there, and copy it again.")
        )
    if comparison_key(name) != comparison_key(username):
        raise InvalidInput(username=_("That PHPSESSID belongs to another XMOJ username."))
    _store(actor, name)


def unbind(actor: User) -> None:
    sources.require_may_change(actor, "xmoj")
    if actor.xmoj_username:
        audit.record(
            "account.xmoj_unbound", actor=actor, user=actor, xmoj_username=actor.xmoj_username
        )
        actor.xmoj_username = None
        db.session.commit()


def is_asked_for(scopes: list[str]) -> bool:
    return is_on() and Catalogue().covers(scopes, "xmoj_profile")


def is_offered(user: User, scopes: list[str]) -> bool:
    """Whether a consent page for these scopes offers binding."""
    return not (user.xmoj_username or is_fixed(user)) and is_asked_for(scopes)


def offer_is_due(user: User, client: Client, scopes: list[str]) -> bool:
    """Whether the offer is worth a page even if consent is remembered: once for each app."""
    grant = grants.find(user, client) if is_offered(user, scopes) else None
    return grant is not None and not grant.xmoj_declined


def note_going_on(user: User, client: Client, scopes: list[str]) -> None:
    """Remember that the user has approved this app without binding."""
    if is_offered(user, scopes) and (grant := grants.find(user, client)):
        stored(grant).xmoj_declined = True
        db.session.commit()


def _owner_of(session_id: str) -> str | None:
    url = f"{settings.xmoj_url}/template/bs3/profile.php"
    try:
        body = trusted.get(url, {"Cookie": f"PHPSESSID={session_id}"}, max_bytes=MAX_REPLY_BYTES)
    except Failed as failure:
        # The error page that follows those words can crash, and make the status 500.
        if isinstance(failure, trusted.Refused) and _OTHER_ADDRESS in failure.excerpt:
            raise _limited_to_one_address() from None
        log.warning("Cannot ask XMOJ who is signed in: %s", failure)
        raise Unavailable(_("XMOJ does not answer at the moment. Try again later.")) from None
    if _OTHER_ADDRESS in body:
        raise _limited_to_one_address()
    found = _SIGNED_IN_AS.search(body.decode(errors="replace"))
    return found[1] if found else None


def _store(actor: User, name: str) -> None:
    key = comparison_key(name)
    taken = InvalidInput(username=_("This XMOJ account is bound to another user."))
    alike = select(User.xmoj_username).where(
        func.length(User.xmoj_username) == len(name), User.id != actor.id
    )
    unbound = update(User).where(User.id == actor.id, User.xmoj_username.is_(None))
    # The column's constraint minds case, so two spellings of one name take turns here.
    with redis.lock(f"paifang:xmoj:{crypto.digest(key)}", timeout=30, blocking_timeout=5):
        if any(comparison_key(other or "") == key for other in db.session.scalars(alike).all()):
            raise taken
        try:
            if not rows_changed(unbound.values(xmoj_username=name)):
                raise _bound_already()
        except IntegrityError:
            raise taken from None
        audit.record("account.xmoj_bound", actor=actor, user=actor, xmoj_username=name)
        db.session.commit()


def _limited_to_one_address() -> InvalidInput:
    log.warning("Nobody can bind an XMOJ account while the judge has $OJ_LIMIT_TO_1_IP on.")
    return InvalidInput(
        session_id=_(
            "XMOJ allows each user only one IP address, so it refused this site and signed you out"
            " there. Binding cannot work until its admin turns off $OJ_LIMIT_TO_1_IP."
        )
    )


def _bound_already() -> Conflict:
    return Conflict(_("You have bound an XMOJ account already."))
