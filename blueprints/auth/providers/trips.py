"""The way to a provider, and the way back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from blueprints.auth import binding, entry, federation
from blueprints.auth.providers import stops
from blueprints.oauth import flow
from blueprints.web import cookies, headers, pages, session
from core.i18n import _
from core.settings.upstreams import Upstream
from core.text import comparison_key
from models import Client, User
from services import sources
from services.errors import Conflict, InvalidInput, Unavailable
from services.sources.federation import Expired
from services.upstreams import catalogue, identities, providers, trips, unbound
from services.upstreams.identities import Arrival
from services.upstreams.kind import Declined, Failed
from services.upstreams.kinds import KINDS
from services.upstreams.trips import Errand, Trip

Handler = Callable[[Trip], ResponseReturnValue]

# The errands that a link may ask for. Each takes only an identity of the account that is signed in.
CONFIRM, RENEW = "confirm", "renew"

blueprint = Blueprint("providers", __name__, url_prefix="/login/with/<upstream_id>")
blueprint.before_request(headers.let_forms_leave)
blueprint.add_app_template_global(binding.plain_next, "next_without_binding")
for refusal in (Conflict, InvalidInput, Unavailable, Declined, Failed):
    blueprint.register_error_handler(refusal, stops.explain)

_handlers: dict[str, Handler] = {}


@dataclass(frozen=True)
class Button:
    id: str
    title: str
    hint: str
    # In this browser.
    works: bool
    # The way in that most people on this page want.
    leads: bool

    @classmethod
    def of(cls, upstream: Upstream, app: Client | None = None) -> Self:
        kind, agent = KINDS[upstream.kind], request.user_agent.string
        hint, works = kind.hint(upstream, agent), kind.suits(upstream, agent)
        wanted = map(comparison_key, app.allowed_groups if app else [])
        leads = comparison_key(upstream.group) in wanted or kind.is_at_home(upstream, agent)
        return cls(upstream.id, kind.title(upstream), hint, works, works and leads)


@blueprint.app_template_global()
def provider_buttons(app: Client | None = None) -> list[Button]:
    """Of those that can be of use to this sign-in."""
    offered = [Button.of(upstream, app) for upstream in catalogue.current().values()]
    if to_bind := binding.waiting():
        return [each for each in offered if each.id != to_bind.upstream_id]
    if "fresh" in request.args and (sign_in := session.current_sign_in()):
        theirs = identities.of(sign_in.user)
        bound = {each.upstream_id for each in theirs if providers.taking(each)}
        return [each for each in offered if each.id in bound]
    return offered


@blueprint.app_template_global()
def has_providers() -> bool:
    """Also if they are off, since their people still have accounts."""
    return bool(catalogue.everything())


@blueprint.app_template_global()
def identity_to_bind() -> object:
    return g.to_bind if "to_bind" in g else binding.waiting()


def callback_url(upstream_id: str) -> str:
    return pages.at_issuer(url_for("auth.providers.finish", upstream_id=upstream_id))


def on_return(errand: str) -> Callable[[Handler], Handler]:
    """Names who takes over at the callback, once the state is spent and the sign-in checked."""
    return lambda handler: _handlers.setdefault(errand, handler)


def leave_for(upstream: Upstream, *, errand: str | None = None, is_again: bool = False) -> Response:
    """Raises `Failed`."""
    callback = callback_url(upstream.id)
    trip = Trip(
        upstream_id=upstream.id,
        origin=providers.origin(upstream),
        visit=trips.new_visit(callback, request.user_agent.string, is_again=is_again),
        browser=session.ensure_browser_mark(),
        next=session.next_path(),
        errand=Errand(errand, session.require_sign_in().sid) if errand else None,
    )
    url = trips.begin(upstream, trip)
    cookies.write(federation.ONWARD, trip.next or "", max_age=None)
    return redirect(url, 303 if request.method == "POST" else 302)


def admit(user: User, arrival: Arrival) -> Response:
    identity = identities.find(arrival)
    # It was unbound meanwhile, or the forum has just shown that the account is someone else's.
    if identity is None or identity.user_id != user.id:
        raise Expired
    is_secondhand = arrival.person.is_secondhand
    return entry.admit(user, federation.AMR, is_secondhand=is_secondhand, identity=identity)


@blueprint.get("")
def begin(upstream_id: str) -> ResponseReturnValue:
    upstream = catalogue.current().get(upstream_id) or abort(404)
    waiting = flow.require_open_at(session.next_path())
    is_again = "fresh" in request.args or binding.waiting() or _app_demands_it(waiting)
    if request.args.get("errand") in (CONFIRM, RENEW) and session.current_sign_in():
        g.errand = request.args["errand"]
    return leave_for(upstream, errand=g.get("errand"), is_again=bool(is_again))


@blueprint.get("/callback")
def finish(upstream_id: str) -> ResponseReturnValue:
    trip = trips.end(upstream_id, request.args.get("state", ""), session.browser_mark())
    session.go_towards(trip.next)
    if trip.errand:
        sign_in = session.current_sign_in()
        if sign_in is None or sign_in.sid != trip.errand.sid:
            raise Expired
        g.errand = trip.errand.name
        return _handlers[trip.errand.name](trip)
    # A request that is made anew counts only a sign-in after that.
    flow.waiting_at(trip.next)
    arrival = trips.arrival_in(trip, request.args)
    user = identities.recognise(arrival)
    return _sign_in(user, arrival, trip) if user else _to_choice(arrival, trip)


@on_return(CONFIRM)
def confirmed(trip: Trip) -> ResponseReturnValue:
    user, arrival = session.actor(), trips.arrival_in(trip, request.args)
    identities.use_own(user, arrival)
    return _sign_in(user, arrival, trip)


@on_return(RENEW)
def renewed(trip: Trip) -> ResponseReturnValue:
    identities.use_own(session.actor(), trips.arrival_in(trip, request.args))
    return entry.go_on()


@blueprint.errorhandler(Expired)
def expired(error: Expired) -> ResponseReturnValue:
    upstream_id, browser = (request.view_args or {})["upstream_id"], session.browser_mark()
    handle = trips.unbound_from(upstream_id, request.args.get("state", ""), browser)
    found = unbound.find(handle, browser) if handle else None
    path = binding.choice_path(found.arrival, handle, federation.onward()) if found else None
    return stops.explain(error, choice_path=path)


def _sign_in(user: User, arrival: Arrival, trip: Trip) -> ResponseReturnValue:
    if not sources.of(user).can_be_asked:
        return _by_way_of_its_source(user, arrival, trip)
    identities.require_good_standing(user)
    return admit(user, arrival)


def _app_demands_it(waiting: flow.Waiting | None) -> bool:
    if waiting is None:
        return False
    asked = waiting.request
    return asked.max_age is not None or bool({"login", "select_account"} & {*asked.prompt})


def _to_choice(arrival: Arrival, trip: Trip) -> ResponseReturnValue:
    if binding.waiting():
        raise Conflict(
            _(
                "That %(provider)s account is not bound to an account here either. Sign in"
                " another way.",
                provider=arrival.provider,
            )
        )
    handle = unbound.keep(arrival, session.ensure_browser_mark())
    trips.note_unbound(trip, handle)
    return redirect(binding.choice_path(arrival, handle, session.next_path()), 303)


def _by_way_of_its_source(user: User, arrival: Arrival, trip: Trip) -> ResponseReturnValue:
    """Only a sign-in at this account's source shows that it is not banned there."""
    sign_in = session.current_sign_in()
    if sign_in and sign_in.user_id == user.id and not trip.visit.is_again:
        return entry.go_on()
    source = federation.offered().get(user.source or "")
    if source is None:
        raise Conflict(_("This account's forum is no longer connected to this site."))
    return render_template(
        "auth/provider_then_forum.html",
        arrival=arrival,
        source=source,
        next=trip.next,
        fresh=1 if trip.visit.is_again else None,
    )
