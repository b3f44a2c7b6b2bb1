"""The page for an identity that is bound to no account: bind it to one, or create one."""

from flask import Blueprint, redirect, render_template, request
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError

from blueprints.auth import binding, entry, invitation
from blueprints.auth.providers import new_account, trips
from blueprints.oauth import flow
from blueprints.web import headers, session
from services.sources.federation import Expired
from services.upstreams import unbound

blueprint = Blueprint("unbound", __name__)
blueprint.before_request(headers.let_forms_leave)
blueprint.register_error_handler(Expired, trips.expired)


@blueprint.route("/login/with/<upstream_id>/new", methods=["GET", "POST"])
def choose(upstream_id: str) -> ResponseReturnValue:
    handle, onward = request.args.get("identity", ""), session.next_path()
    found = unbound.find(handle, session.browser_mark())
    if found is None or found.arrival.upstream_id != upstream_id:
        raise Expired
    waiting, choice = flow.waiting_at(onward), request.form.get("choice")
    sign_in = session.current_sign_in()
    if sign_in and sign_in.id == found.sign_in_id:
        if request.method != "POST":
            return render_template("auth/bind.html", arrival=found.arrival, waiting=waiting)
        if choice == "bind":
            binding.bind(sign_in, handle, found)
        unbound.drop(handle)
        return entry.go_on()
    if choice == "bind":
        return redirect(binding.sign_in_path(handle, onward), 303)
    if pasted := request.form.get("invitation"):
        invitation.hold(pasted)
        return redirect(session.here(), 303)
    form = new_account.NewAccountForm.suggested_by(found.arrival)
    context = new_account.context(found.arrival)
    context |= {"arrival": found.arrival, "waiting": waiting, "next": onward}
    if form.validate_on_submit():
        # The usual page for this refusal leads to the form with a password.
        if context["why_not_invited"]:
            return form.render("auth/unbound.html", **context), 403
        with form.catching_refusals():
            return new_account.create(form, handle, found)
    return form.render("auth/unbound.html", **context)


@blueprint.errorhandler(CSRFError)
def outdated(_error: CSRFError) -> ResponseReturnValue:
    """A sign-in in another tab outdates the form. The page shows what can be done now."""
    return redirect(session.here(), 303)
