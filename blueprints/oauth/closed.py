"""The pages for a request that cannot go on. Each names the app, and leads back to it."""

from flask import abort, make_response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.oauth import flow
from blueprints.web import session
from core import clock
from oauth.authorization.pending import Ticket, pending

CHECK_SECONDS = 10


def explain(closed: flow.Closed) -> ResponseReturnValue:
    return page(closed), 400


def page(closed: flow.Closed) -> str:
    ticket = None if closed.is_final else Ticket.read(closed.request_id)
    again = flow.consent_path(ticket.write()) if ticket and ticket.sent else None
    return render_template("oauth/closed.html", closed=closed, again=again)


def require_cookies(request_id: str) -> None:
    """A browser that keeps no cookie is told so before it is asked for a password."""
    if request.method == "POST" or session.browser_mark() or not Ticket.read(request_id):
        return
    if (found := pending.find(request_id)) and found.request.is_silent:
        return
    session.ensure_browser_mark()
    # An older check may have been made in another browser.
    now = int(clock.now().timestamp())
    if abs(now - request.args.get("checked", 0, type=int)) > CHECK_SECONDS:
        abort(redirect(url_for("oauth.consent.ask", request_id=request_id, checked=now)))
    refusal = render_template("no_cookies.html", again=flow.consent_path(request_id))
    abort(make_response(refusal, 400))
