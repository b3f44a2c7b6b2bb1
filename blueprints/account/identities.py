"""Binding and unbinding identities at other providers."""

from urllib.parse import parse_qs, urlsplit

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.auth import binding
from blueprints.auth.providers import stops
from blueprints.auth.providers import trips as trip_pages
from blueprints.oauth import flow
from blueprints.web import headers, session
from blueprints.web.forms import confirm, done
from core.i18n import _
from core.storage.database import db
from models import Identity
from services.errors import Conflict, ServiceError
from services.upstreams import catalogue, identities, providers, trips, ways_in
from services.upstreams.kind import Declined, Failed
from services.upstreams.trips import Trip

SECURITY_PAGE = "account.security.show"
ERRAND = "bind"

blueprint = Blueprint("identities", __name__)
blueprint.add_app_template_global(providers.title_of, "provider_title")
blueprint.add_app_template_global(identities.of, "identities_of")
blueprint.add_app_template_global(providers.taking, "provider_taking")


@blueprint.app_template_global()
def binding_ahead() -> dict[str, object] | None:
    """The provider that this sign-in leads on to binding, and the app that waits for that."""
    ahead = urlsplit(session.next_path() or "")
    for upstream in catalogue.current().values():
        if ahead.path == url_for("account.security.identities.bind", upstream_id=upstream.id):
            waiting = flow.waiting_at(
                session.local_path(parse_qs(ahead.query).get("next", [""])[0])
            )
            return {"provider": providers.title(upstream), "waiting": waiting}
    return None


@blueprint.route("/providers/<upstream_id>/bind", methods=["GET", "POST"])
def bind(upstream_id: str) -> ResponseReturnValue:
    upstream = catalogue.current().get(upstream_id) or abort(404)
    session.require_fresh_sign_in()
    headers.let_forms_leave()
    if request.method != "POST":
        button, waiting = trip_pages.Button.of(upstream), flow.waiting_at(session.next_path())
        return render_template(
            "account/bind.html", button=button, waiting=waiting, cancel=_onward()
        )
    try:
        # A session at the provider may be one that someone else left in this browser.
        return trip_pages.leave_for(upstream, errand=ERRAND, is_again=True)
    except Failed as refusal:
        return _not_bound(refusal)


@trip_pages.on_return(ERRAND)
def returned(trip: Trip) -> ResponseReturnValue:
    try:
        arrival = trips.arrival_in(trip, request.args)
        identities.bind(session.require_sign_in(), arrival)
    except identities.Taken as refusal:
        return stops.explain(refusal)
    except (Conflict, Declined, Failed) as refusal:
        return _not_bound(refusal)
    binding.announce(arrival)
    return redirect(_onward(), 303)


@blueprint.route("/identities/<int:identity_id>/unbind", methods=["GET", "POST"])
def unbind(identity_id: int) -> ResponseReturnValue:
    user = session.require_fresh_sign_in().user
    identity = identities.get(user, identity_id)
    try:
        ways_in.require_another(user, besides=identity)
    except Conflict as refusal:
        way_on = url_for("account.security.change_password")
        context = {"again": way_on, "again_label": _("Set a password"), "message": refusal}
        return render_template("error.html", title=_("Not yet"), **context), 409
    if request.method == "POST":
        identities.unbind(session.require_sign_in(), identity)
        return done(_("It is unbound."), SECURITY_PAGE)
    consequence = _("It will no longer sign you in, and your other devices are signed out.")
    return ask_to_unbind(identity, consequence, cancel=url_for(SECURITY_PAGE))


def ask_to_unbind(identity: Identity, *consequences: str, cancel: str) -> str:
    if identity.gives_group:
        loss = _("It will no longer give the group %(group)s.", group=identity.group_name)
        consequences = (*consequences, loss)
    name = f"{providers.title_of(identity.upstream_id)} {identity.label}".strip()
    question = _("Unbind %(name)s?", name=name)
    return confirm(question, " ".join(consequences), action=_("Unbind"), cancel=cancel)


def _not_bound(refusal: ServiceError) -> ResponseReturnValue:
    db.session.rollback()
    flash(str(refusal), "warning")
    return redirect(_onward(), 303)


def _onward() -> str:
    return session.next_path() or url_for(SECURITY_PAGE)
