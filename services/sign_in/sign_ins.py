"""Sign-ins are rows, so that ending one takes effect at once, on every node."""

from datetime import timedelta
from typing import Any

from sqlalchemy import bindparam, delete, func, select, update

from core import clock, crypto
from core.i18n import _
from core.runtime import caller_address
from core.storage.compiled_sql import Statement
from core.storage.database import db, rows_changed
from models import SignIn, User
from models.snapshots import Lookup
from services import audit
from services.errors import NotFound
from services.limits import rations
from services.paging import Page, matching, paginate
from services.tokens import access

BROWSER_LIFETIME = 14 * 24 * 3600
# Of one account: this many browsers, and as many console tokens.
MAX_OPEN = 100
# `last_seen_at` is only this exact, which spares most page views a write.
SEEN_PRECISION = timedelta(minutes=5)

_BY_HASH = Lookup(SignIn, SignIn.token_hash == bindparam("hash"), SignIn.user)
_TOUCH = Statement(
    update(SignIn).where(SignIn.id == bindparam("sign_in")).values(last_seen_at=bindparam("now"))
)


def start(
    user: User,
    amr: list[str],
    user_agent: str,
    console_lifetime: int | None = None,
    *,
    renewing: SignIn | None = None,
    is_secondhand: bool = False,
    upstream_id: str | None = None,
) -> tuple[SignIn, str]:
    """Sign an account in. Returns the row and the token that its holder presents."""
    # By address, so that an intruder cannot leave the owner without a share.
    rations.charge_to_account(user, by_address=True)
    _make_room(user, is_console_token=console_lifetime is not None)
    token = crypto.new_token("pfs")
    sign_in = SignIn(
        user=user,
        token_hash=crypto.digest(token),
        amr=amr,
        is_secondhand=is_secondhand,
        upstream_id=upstream_id,
        address=caller_address(),
        user_agent="".join(filter(str.isprintable, user_agent[:300])),
        is_console_token=console_lifetime is not None,
        expires_at=clock.after(console_lifetime or BROWSER_LIFETIME),
    )
    if renewing:
        # Its apps are not told of a logout, and go on knowing it by the same name.
        with db.session.no_autoflush:
            sid = renewing.sid
            if rows_changed(delete(SignIn).where(SignIn.id == renewing.id)):
                sign_in.sid = sid
    db.session.add(sign_in)
    details: dict[str, Any] = {"provider": upstream_id} if upstream_id else {}
    audit.record("sign_in.started", actor=user, user=user, **details)
    db.session.commit()
    return sign_in, token


def _make_room(user: User, *, is_console_token: bool) -> None:
    """A sign-in is never refused for lack of room. Those that have been idle longest end."""
    alike = select(SignIn).filter_by(user_id=user.id, is_console_token=is_console_token)
    ranked = alike.order_by(SignIn.last_seen_at.desc(), SignIn.id.desc())
    for idle in db.session.scalars(ranked.offset(rations.scaled_cap(MAX_OPEN) - 1).limit(10)).all():
        access.end_sign_in(idle)


def resume(token: str) -> SignIn | None:
    return _seen(db.session.scalar(select(SignIn).where(SignIn.token_hash == crypto.digest(token))))


def resume_snapshot(token: str) -> SignIn | None:
    return _seen(_BY_HASH.first(hash=crypto.digest(token)))


def _seen(sign_in: SignIn | None) -> SignIn | None:
    now = clock.now()
    if sign_in is None or sign_in.expires_at <= now or not sign_in.user.is_active:
        return None
    if now - sign_in.last_seen_at > SEEN_PRECISION:
        _TOUCH.write(sign_in=sign_in.id, now=now)
    rations.charge_to_account(sign_in.user)
    return sign_in


def count_people() -> int:
    """How many accounts are signed in somewhere."""
    people = func.count(SignIn.user_id.distinct())
    return db.session.scalar(select(people).where(SignIn.expires_at > clock.now())) or 0


def list_own(actor: User, search: str = "", page: int = 1) -> Page[SignIn]:
    query = (
        select(SignIn)
        .where(SignIn.user_id == actor.id, SignIn.expires_at > clock.now())
        .where(matching(search, SignIn.address, func.lower(SignIn.user_agent)))
        .order_by(SignIn.last_seen_at.desc(), SignIn.id.desc())
    )
    return paginate(query, page)


def get_own(actor: User, sign_in_id: int) -> SignIn:
    sign_in = db.session.get(SignIn, sign_in_id)
    if sign_in is None or sign_in.user_id != actor.id:
        raise NotFound(_("That device is not signed in."))
    return sign_in


def end_console_token(sid: str) -> None:
    if sign_in := db.session.scalar(select(SignIn).filter_by(sid=sid, is_console_token=True)):
        end(sign_in)


def end_others(sign_in: SignIn) -> None:
    access.end_sign_ins(sign_in.user, keep=sign_in)
    audit.record("sign_in.others_ended", actor=sign_in.user, user=sign_in.user)
    db.session.commit()


def end(sign_in: SignIn) -> None:
    audit.record("sign_in.ended", actor=sign_in.user, user=sign_in.user)
    access.end_sign_in(sign_in)
    db.session.commit()
