"""Signing in on a source's own pages: the way there, and the way back."""

from urllib.parse import urlencode

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.blueprints import BlueprintSetupState
from flask.typing import ResponseReturnValue

from blueprints.auth import entry
from blueprints.oauth import flow
from blueprints.web import cookies, headers, pages, session
from core import clock
from oauth.authorization.pending import REPEAT_TIME
from services import sources
from services.sources import federation
from services.sources.federation import FederatedSource

# RFC 8176 has no value for another site's word, and a source does not say what it checked.
AMR = ["fed"]
ONWARD = "onward"

blueprint = Blueprint("federation", __name__)
blueprint.before_request(headers.let_forms_leave)


@blueprint.app_template_global("federated_sources")
def offered() -> dict[str, FederatedSource]:
    candidates = (each for each in sources.turned_on() if isinstance(each, FederatedSource))
    return {source.name: source for source in candidates if source.title()}


@blueprint.record
def add_routes(state: BlueprintSetupState) -> None:
    for source in (each for each in sources.SOURCES if isinstance(each, FederatedSource)):
        path, given = f"/login/{source.name}", {"name": source.name}
        state.add_url_rule(path, view_func=begin, defaults=given, methods=["GET", "POST"])
        state.add_url_rule(f"{path}/again", view_func=signed_out, defaults=given)
        state.add_url_rule(f"{path}/return", view_func=finish, defaults=given)


def begin(name: str) -> ResponseReturnValue:
    source, next_path = offered().get(name) or abort(404), session.next_path()
    waiting = flow.require_open_at(next_path)
    if request.method != "POST" and _must_sign_in_again(source, waiting):
        return render_template(
            "auth/federated_again.html", source=source, waiting=waiting, next=next_path
        )
    nonce = federation.begin(source, session.ensure_browser_mark(), next_path)
    # It outlasts the trip, so that one which took too long can start again towards the app.
    cookies.write(ONWARD, next_path or "", max_age=None)
    if request.method == "POST":
        back = pages.at_issuer(url_for(".signed_out", name=name, nonce=nonce))
        return redirect(source.sign_out_url(back), 303)
    return redirect(source.sign_in_url(nonce, _return_url(name)))


def signed_out(name: str) -> ResponseReturnValue:
    source, nonce = offered().get(name) or abort(404), request.args.get("nonce", "")
    federation.resume(source, nonce, session.browser_mark())
    return redirect(source.sign_in_url(nonce, _return_url(name)))


def finish(name: str) -> ResponseReturnValue:
    source = offered().get(name) or abort(404)
    reply = {key: value for key, value in request.args.items() if key != "next"}
    nonce = source.nonce_in(reply, _return_url(name))
    trip = federation.resume(source, nonce, session.browser_mark())
    # `next` waited here, unseen by the source. The way in reads it from the address.
    if session.next_path() != trip.next:
        query = urlencode(reply | {"next": trip.next} if trip.next else reply)
        return redirect(f"{url_for('.finish', name=name)}?{query}")
    # A request that is made anew counts only a sign-in after that.
    flow.waiting_at(trip.next)
    return entry.admit(federation.finish(source, nonce, trip, reply, _return_url(name)), AMR)


@blueprint.errorhandler(federation.Expired)
def expired(error: federation.Expired) -> ResponseReturnValue:
    onward = error.next_path or session.next_path() or session.local_path(cookies.read(ONWARD))
    sign_in = session.current_sign_in()
    # A second click comes this way again, after the first has signed the browser in.
    if sign_in and sign_in.amr[0] in AMR and clock.now() - sign_in.created_at < REPEAT_TIME:
        return redirect(onward or url_for("auth.home.index"), 303)
    return render_template("auth/federated_expired.html", error=error, next=onward), 400


def _must_sign_in_again(source: FederatedSource, waiting: flow.Waiting | None) -> bool:
    """Whether a session that the browser still has at the source is not enough."""
    sign_in = session.current_sign_in()
    if sign_in and sources.of(sign_in.user) is source:
        return True
    return waiting is not None and (
        waiting.request.max_age == 0
        or bool({"login", "select_account"} & {*waiting.request.prompt})
    )


def _return_url(name: str) -> str:
    return pages.at_issuer(url_for(".finish", name=name))
