"""The list of providers, and each one's page: its test, and turning it on and off."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.auth.providers import trips
from blueprints.web import headers, unsaved
from blueprints.web.forms import Form, done
from blueprints.web.session import actor, require_fresh_sign_in, require_sign_in
from core.i18n import _
from services.errors import Conflict
from services.upstreams import catalogue, managing, trial, ways_in
from services.upstreams.catalogue import Entry
from services.upstreams.kind import Failed
from services.upstreams.kinds import KINDS
from services.upstreams.trips import Trip

TRIAL = "trial"

blueprint = Blueprint("pages", __name__)


@blueprint.get("")
def index() -> str:
    entries = catalogue.entries().values()
    return render_template("admin/upstreams/index.html", entries=entries, kinds=KINDS)


@blueprint.route("/<upstream_id>", methods=["GET", "POST"])
def show(upstream_id: str) -> ResponseReturnValue:
    """Its forms all post here, so that a sign-in that has gone stale leads back to a page."""
    entry, form, action = managing.find(upstream_id), Form(), request.form.get("action")
    headers.let_forms_leave()
    if form.validate_on_submit():
        require_fresh_sign_in()
        with form.catching_refusals():
            if action in ("test", "test_anyway"):
                return _test(entry, anyway=action == "test_anyway")
            if action == "turn_on":
                return _turn_on(entry)
    else:
        unsaved.take(actor())
    return form.render(
        "admin/upstreams/show.html",
        entry=entry,
        kind=KINDS[entry.upstream.kind],
        callback=trips.callback_url(upstream_id),
        report=trial.last_report(require_sign_in(), entry),
        counts=ways_in.count(entry.upstream),
        is_saved=upstream_id in catalogue.saved(),
    )


@trips.on_return(TRIAL)
def finish_test(trip: Trip) -> ResponseReturnValue:
    # The test began on a fresh sign-in, and signing in at the provider may have taken a while.
    try:
        trial.finish(require_sign_in(), managing.find(trip.upstream_id), trip.visit, request.args)
    except Conflict as refusal:
        flash(str(refusal), "warning")
    return _to_report(trip.upstream_id)


@blueprint.route("/<upstream_id>/off", methods=["GET", "POST"])
def turn_off(upstream_id: str) -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    if request.method != "POST":
        return _ask(managing.find_saved(upstream_id), is_removal=False)
    managing.turn(admin, upstream_id, on=False)
    return _done(_("It is off."), upstream_id)


@blueprint.route("/<upstream_id>/remove", methods=["GET", "POST"])
def remove(upstream_id: str) -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    if request.method != "POST":
        return _ask(managing.find_removable(upstream_id), is_removal=True)
    managing.remove(admin, upstream_id)
    return done(_("The provider's saved settings are deleted."), ".index")


def _test(entry: Entry, *, anyway: bool) -> ResponseReturnValue:
    sign_in, upstream = require_sign_in(), entry.upstream
    if trial.check(sign_in, entry, trips.callback_url(upstream.id)).checks_passed or anyway:
        try:
            return trips.leave_for(upstream, errand=TRIAL)
        except Failed as error:
            trial.note_fault(sign_in, entry, error)
    return _to_report(upstream.id)


def _turn_on(entry: Entry) -> ResponseReturnValue:
    upstream_id, report = entry.upstream.id, trial.last_report(require_sign_in(), entry)
    managing.turn(actor(), upstream_id, on=True)
    if report and report.has_failed:
        flash(_("It is on, but its last test failed, so its button may not work."), "warning")
        return _to_report(upstream_id)
    return _done(_("It is on, and has its button on the sign-in page."), upstream_id)


def _ask(entry: Entry, *, is_removal: bool) -> str:
    managing.require_own_way_in(actor(), entry)
    return render_template(
        "admin/upstreams/confirm.html",
        entry=entry,
        name=KINDS[entry.upstream.kind].title(entry.upstream),
        counts=ways_in.count(entry.upstream),
        is_removal=is_removal,
    )


def _done(message: str, upstream_id: str) -> ResponseReturnValue:
    return done(message, ".show", upstream_id=upstream_id)


def _to_report(upstream_id: str) -> ResponseReturnValue:
    return redirect(url_for("admin.upstreams.pages.show", upstream_id=upstream_id), 303)
