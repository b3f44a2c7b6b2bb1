"""Signing in on a source's own pages: the way there, and the way back."""

from urllib.parse import urlencode

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.blueprints import BlueprintSetupState
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from blueprints.auth import binding, entry
from blueprints.oauth import flow
from blueprints.web import cookies, errors, headers, pages, session
from core import clock
from core.i18n import _
from core.storage.database import db
from models import SignIn
from oauth.authorization.pending import REPEAT_TIME
from services import sources
from services.errors import Barred, Conflict, InvalidInput, ServiceError, Unavailable
from services.sources import federation
from services.sources.federation import FederatedSource, Pages
from services.upstreams import providers
from services.upstreams.kind import Declined, Failed

# RFC 8176 has no value for another site's word, and a source does not say what it checked.
AMR = ["fed"]
ONWARD = "onward"
REFUSALS: dict[type[ServiceError], int] = {Barred: 403, Declined: 403, Failed: 503}

blueprint = Blueprint("federation", __name__)
blueprint.before_request(headers.let_forms_leave)


@blueprint.app_template_global("federated_sources")
def offered() -> dict[str, FederatedSource]:
    return {source.name: source for source in sources.federated() if source.title()}


@blueprint.app_template_global()
def forum_pages() -> list[Pages]:
    return [found for source in sources.federated() if (found := source.pages())]


@blueprint.app_template_global()
def takes_forum_passwords() -> bool:
    return any(source.takes_passwords() for source in sources.federated())


@blueprint.app_template_global()
def forum_is_paused() -> bool:
    return any(source.is_paused() for source in sources.federated())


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
    is_again = request.method == "POST"
    if not is_again and _must_sign_in_again(source, waiting):
        return render_template(
            "auth/federated_again.html",
            source=source,
            waiting=waiting,
            next=next_path,
            # Back, or a tab from before the sign-in, leads here too.
            may_go_on=not ("fresh" in request.args or _is_demanded(source, waiting)),
        )
    nonce = federation.begin(source, session.ensure_browser_mark(), next_path, is_again=is_again)
    # It outlasts the trip, so that one which took too long can start again towards the app.
    cookies.write(ONWARD, next_path or "", max_age=None)
    if is_again:
        back = pages.at_issuer(url_for(".signed_out", name=name, nonce=nonce))
        return redirect(source.sign_in_again_url(nonce, return_url(name), back), 303)
    return redirect(source.sign_in_url(nonce, return_url(name)))


def signed_out(name: str) -> ResponseReturnValue:
    source, nonce = offered().get(name) or abort(404), request.args.get("nonce", "")
    federation.resume(source, nonce, session.browser_mark())
    return redirect(source.sign_in_url(nonce, return_url(name)))


def finish(name: str) -> ResponseReturnValue:
    source = offered().get(name) or abort(404)
    reply = {key: value for key, value in request.args.items() if key != "next"}
    nonce = source.nonce_in(reply, return_url(name))
    trip = federation.resume(source, nonce, session.browser_mark())
    # `next` waited here, unseen by the source. The way in reads it from the address.
    if session.next_path() != trip.next:
        query = urlencode(reply | {"next": trip.next} if trip.next else reply)
        return redirect(f"{url_for('.finish', name=name)}?{query}")
    # A request that is made anew counts only a sign-in after that.
    flow.waiting_at(trip.next)
    arrival = federation.finish(source, nonce, trip, reply, return_url(name))
    return entry.admit(arrival.user, AMR, is_secondhand=arrival.is_secondhand)


@blueprint.errorhandler(federation.Expired)
def expired(error: federation.Expired) -> ResponseReturnValue:
    next_path = error.next_path or onward()
    sign_in = session.current_sign_in()
    # A second click comes this way again, after the first has signed the browser in.
    if sign_in and sign_in.amr[0] in AMR and clock.now() - sign_in.created_at < REPEAT_TIME:
        return redirect(next_path or url_for("auth.home.index"), 303)
    return render_template("auth/federated_expired.html", error=error, next=next_path), 400


@blueprint.errorhandler(Conflict)
@blueprint.errorhandler(InvalidInput)
@blueprint.errorhandler(Unavailable)
def refused(error: ServiceError) -> ResponseReturnValue:
    """A reply works once, so the way on is a new trip, and never the same address."""
    db.session.rollback()
    page = render_template("auth/federated_refused.html", error=error, next=onward())
    return page, status_of(error)


def status_of(error: ServiceError) -> int:
    statuses = {kind: status for kind, (status, _code) in errors.SERVICE_ERRORS.items()} | REFUSALS
    return next(statuses[kind] for kind in type(error).__mro__ if kind in statuses)


def warn_of_session_left(ended: SignIn) -> None:
    """After a sign-out here, one click would let the next person at this browser in."""
    if ended.upstream_id:
        flash(_session_is_left_at(providers.title_of(ended.upstream_id)), "warning")
    source = offered().get(ended.user.source or "")
    if source and (there := source.pages()):
        link = Markup('<a href="{}">{}</a>').format(there.home_url, _("Go to the forum"))
        flash(f"{_session_is_left_at(there.title)} " + link, "warning")


def _session_is_left_at(title: str) -> str:
    return _(
        "This does not sign you out of %(forum)s. On a shared computer, sign out there too.",
        forum=title,
    )


def onward() -> str | None:
    return session.next_path() or session.local_path(cookies.read(ONWARD))


def _must_sign_in_again(source: FederatedSource, waiting: flow.Waiting | None) -> bool:
    """Whether a session that the browser still has at the source is not enough."""
    sign_in = session.current_sign_in()
    return bool(sign_in and sources.of(sign_in.user) is source) or _is_demanded(source, waiting)


def _is_demanded(source: FederatedSource, waiting: flow.Waiting | None) -> bool:
    # The session at the source may be one that someone else left behind.
    if binding.waiting():
        return True
    if waiting is None:
        return False
    max_age = waiting.request.max_age
    needs_an_age = max_age == 0 if source.word_counts_as_sign_in else max_age is not None
    return needs_an_age or bool({"login", "select_account"} & {*waiting.request.prompt})


def return_url(name: str) -> str:
    return pages.at_issuer(url_for("auth.federation.finish", name=name))
