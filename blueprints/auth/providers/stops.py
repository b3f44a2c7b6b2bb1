"""The page for a trip that ends with nobody signed in."""

from flask import Blueprint, abort, g, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.auth import federation
from blueprints.web import session
from core.i18n import N_, _
from core.storage.database import db
from services.errors import ServiceError
from services.sources.federation import Expired
from services.upstreams import catalogue, identities, providers, trips
from services.upstreams.kinds import faults

# A callback works once, so its page links to the other language by the name of its reason.
REASONS = {
    "expired": N_("It cannot go on. Please start again."),
    "elsewhere": trips.Elsewhere.reason,
    "declined": N_("You did not sign in with %(provider)s."),
    "unreachable": faults.Unreachable.for_members,
    "garbled": faults.Garbled.for_members,
    "misconfigured": faults.Misconfigured.for_members,
    "unconfirmed": faults.Refused.for_members,
    "spent": faults.Spent.for_members,
    "not-own": identities.NotOwn.reason,
    "taken": identities.Taken.reason,
    "stuck": identities.Stuck.reason,
    "shut-out": N_("This account is disabled or banned."),
    "other": N_("%(provider)s could not sign you in here. Try again, or ask an admin."),
}

blueprint = Blueprint("stops", __name__)


def explain(error: ServiceError, *, choice_path: str | None = None) -> ResponseReturnValue:
    db.session.rollback()
    upstream_id = (request.view_args or {})["upstream_id"]
    why = next((name for name in REASONS if _said(name, upstream_id) == str(error)), "other")
    onward = error.next_path if isinstance(error, Expired) else None
    session.go_towards(onward or federation.onward())
    page = _page(upstream_id, why, g.get("errand"), error=error, choice_path=choice_path)
    return page, 400 if isinstance(error, Expired) else federation.status_of(error)


@blueprint.get("/login/with/<upstream_id>/stopped")
def again(upstream_id: str) -> ResponseReturnValue:
    why = request.args.get("why", "expired")
    if why not in REASONS or (why != "expired" and upstream_id not in catalogue.everything()):
        abort(404)
    return _page(upstream_id, why, request.args.get("errand"), error=_said(why, upstream_id))


def _said(why: str, upstream_id: str) -> str:
    sign_in = session.current_sign_in()
    name = sign_in.user.username if sign_in else _("your account")
    return _(REASONS[why], provider=providers.title_of(upstream_id), name=name)


def _page(
    upstream_id: str, why: str, errand: str | None, error: object, choice_path: str | None = None
) -> str:
    onward, here = session.next_path(), session.here()
    if request.endpoint == "auth.providers.finish":
        here = choice_path or url_for(
            "auth.stops.again", upstream_id=upstream_id, why=why, errand=errand, next=onward
        )
    return render_template(
        "auth/provider_stopped.html",
        upstream_id=upstream_id,
        why=why,
        error=error,
        errand=errand,
        choice_path=choice_path,
        next=onward,
        return_path=lambda: here,
    )
