"""Binding a waiting identity by signing in.

Its handle rides in `next`, as a parameter of the address that comes after. So every way in carries
it, and a sign-in that was not begun for it knows nothing of it.
"""

from urllib.parse import parse_qs, urlsplit

from flask import flash, request, url_for

from blueprints.web import session
from core.i18n import _
from core.storage.database import db
from models import SignIn
from services.errors import Conflict
from services.sources.federation import Expired
from services.upstreams import unbound
from services.upstreams.identities import Arrival
from services.upstreams.unbound import Unbound

PARAMETER = "bind"


def sign_in_path(handle: str, onward: str | None) -> str:
    onward = _without_handle(onward or url_for("auth.home.index")).partition("#")[0]
    carrying = f"{onward}{'&' if '?' in onward else '?'}{PARAMETER}={handle}"
    return url_for("auth.login.sign_in", next=carrying)


def waiting() -> Arrival | None:
    """What a sign-in on this page would bind."""
    handle = _handle_in(session.next_path())
    found = unbound.find(handle, session.browser_mark()) if handle else None
    return found.arrival if found else None


def plain_next() -> str:
    return _without_handle(session.next_path() or "")


def after_sign_in(onward: str) -> str:
    """Where a sign-in that was made just now leads, once what it was made for is done."""
    handle, sign_in = _handle_in(onward), session.require_sign_in()
    if not handle:
        return onward
    found, onward = unbound.find(handle, session.browser_mark()), _without_handle(onward)
    if found is None or sign_in.is_secondhand:
        flash(
            _("You are signed in, but nothing was bound. Bind it on your account page."), "warning"
        )
    elif request.method == "POST" and _handle_in(session.next_path()) == handle:
        # The page of this form named the identity.
        bind(sign_in, handle, found)
    else:
        # Another site's page did not, and someone else may have left that page open.
        unbound.offer_to(sign_in, handle, found)
        return choice_path(found.arrival, handle, onward)
    return onward


def bind(sign_in: SignIn, handle: str, found: Unbound) -> None:
    try:
        unbound.bind(sign_in, handle, found)
    except (Conflict, Expired) as refusal:
        db.session.rollback()
        flash(str(refusal), "warning")
    else:
        announce(found.arrival)


def announce(arrival: Arrival) -> None:
    flash(_("%(provider)s is bound to your account.", provider=arrival.provider))


def choice_path(arrival: Arrival, handle: str, onward: str | None) -> str:
    return url_for(
        "auth.unbound.choose", upstream_id=arrival.upstream_id, identity=handle, next=onward
    )


def _handle_in(path: str | None) -> str:
    return parse_qs(urlsplit(path or "").query).get(PARAMETER, [""])[-1]


def _without_handle(path: str) -> str:
    address, _mark, query = path.partition("?")
    kept = "&".join(pair for pair in query.split("&") if not pair.startswith(f"{PARAMETER}="))
    return f"{address}?{kept}" if kept else address
