"""Where every way of signing in ends."""

import flask
from flask import redirect, url_for
from werkzeug import Response

from blueprints.auth import binding
from blueprints.web import session
from models import Identity, User
from services.sign_in import factors, second_step

HALFWAY = "halfway"


def admit(
    user: User, amr: list[str], *, is_secondhand: bool = False, identity: Identity | None = None
) -> Response:
    """Go on with someone who has passed a first factor, towards this request's `next`."""
    if not factors.has_any(user):
        upstream_id = identity.upstream_id if identity else None
        return let_in(user, amr, is_secondhand=is_secondhand, upstream_id=upstream_id)
    flask.session[HALFWAY] = second_step.begin(
        user, amr, is_secondhand=is_secondhand, identity=identity
    )
    return redirect(url_for("auth.second_step.ask", next=session.next_path()), 303)


def let_in(
    user: User, amr: list[str], *, is_secondhand: bool = False, upstream_id: str | None = None
) -> Response:
    """Sign in someone who has passed every factor that the account needs."""
    amr = list(dict.fromkeys(amr))
    session.sign_in_as(user, amr, is_secondhand=is_secondhand, upstream_id=upstream_id)
    return redirect(binding.after_sign_in(_onward()), 303)


def go_on() -> Response:
    return redirect(_onward(), 303)


def _onward() -> str:
    return session.next_path() or url_for("auth.home.index")
