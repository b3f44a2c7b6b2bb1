"""The page that asks for a second factor, after any first one."""

import flask
from flask import Blueprint, redirect, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError

from blueprints.auth import entry, login
from blueprints.auth.forms import SecondFactorForm
from blueprints.oauth import flow
from blueprints.web import headers, session
from services.sign_in import second_step
from services.upstreams import identities

blueprint = Blueprint("second_step", __name__)
blueprint.before_request(headers.let_forms_leave)
blueprint.register_error_handler(CSRFError, login.outdated)


@blueprint.route("/login/second-step", methods=["GET", "POST"])
def ask() -> ResponseReturnValue:
    waiting = flow.waiting_at(session.next_path())
    handle = flask.session.get(entry.HALFWAY, "")
    found = second_step.resume(handle)
    if found is None:
        # A sign-in clears the handle, so this is a way Back from it.
        is_done = not handle and session.current_sign_in()
        flow.require_open_at(session.next_path())
        return entry.go_on() if is_done else _start_again()
    (user, first), form = found, SecondFactorForm()
    if first.identity_id and not identities.is_in_force(first.identity_id):
        return _start_again()
    if form.validate_on_submit():
        with form.catching_refusals():
            amr = first.amr + form.check(user)
            if not second_step.finish(handle, user):
                return _start_again()
            return entry.let_in(
                user, amr, is_secondhand=first.is_secondhand, upstream_id=first.upstream_id
            )
    return form.render(
        "auth/second_step.html",
        user=user,
        waiting=waiting or flow.require_open_at(session.next_path()),
        next=session.next_path(),
        **form.choices(user),
    )


def _start_again() -> ResponseReturnValue:
    return redirect(url_for("auth.login.sign_in", next=session.next_path(), expired=1), 303)
