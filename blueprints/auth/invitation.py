"""The invitation to sign up that a browser holds. A cookie outlasts a trip to a provider."""

from flask import abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.oauth import flow
from blueprints.web import cookies, errors, session
from blueprints.web.json import is_json_route
from core.i18n import _
from core.storage.database import db
from services.accounts.sign_up import invitations
from services.errors import NotInvited

COOKIE = "invitation"
LIFETIME = 24 * 3600


def take_from_address() -> None:
    """Its token leaves the address at once, so that no Referer or link can carry it on."""
    if request.method != "POST" and "invitation" in request.args:
        hold(request.args["invitation"])
        abort(redirect(url_for("auth.login.sign_up", next=session.next_path()), 303))


def hold(link: str) -> None:
    cookies.write(COOKIE, invitations.token_in(link) or "garbled", LIFETIME)


def held() -> str:
    return cookies.read(COOKIE)


def forget() -> None:
    """So that the next person at this browser does not get a use of it."""
    if held():
        cookies.write(COOKIE, "", 0)


def explain(refusal: NotInvited) -> str:
    if held():
        return str(refusal)
    # WeChat's "open in browser" passes on the address, which the token has left by then.
    return _(
        "Sign-up here is by invitation. If you have a link, paste it below, or open it again in"
        " this browser. If not, ask the site's admins for one."
    )


def ask(refusal: NotInvited) -> ResponseReturnValue:
    if is_json_route():
        return errors.service_error(refusal)
    db.session.rollback()
    onward = session.next_path()
    page = render_template(
        "auth/not_invited.html",
        message=explain(refusal),
        next=onward,
        waiting=flow.waiting_at(onward),
        joins_organization=(onward or "").startswith(url_for("console.join.accept")),
    )
    return page, 403
