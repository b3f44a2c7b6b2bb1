"""The way to a provider, and the way back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from blueprints.auth import binding, entry, federation
from blueprints.oauth import flow
from blueprints.web import cookies, headers, pages, session
from core.i18n import _
from core.settings.upstreams import Upstream
from models import User
from services import sources
from services.errors import Conflict, InvalidInput, Unavailable
from services.sources.federation import Expired
from services.upstreams import catalogue, identities, providers, trips, unbound
from services.upstreams.identities import Arrival
from services.upstreams.kind import Declined, Failed
from services.upstreams.kinds import KINDS
from services.upstreams.trips import Errand, Trip

Handler = Callable[[Trip], ResponseReturnValue]

blueprint = Blueprint("providers", __name__, url_prefix="/login/with/<upstream_id>")
blueprint.before_request(headers.let_forms_leave)
blueprint.add_app_template_global(binding.plain_next, "next_without_binding")
for refusal in (Conflict, InvalidInput, Unavailable, Declined, Failed):
    blueprint.register_error_handler(refusal, federation.refused)

_handlers: dict[str, Handler] = {}


@dataclass(frozen=True)
class Button:
    id: str
    title: str
    hint: str
    # In this browser.
    works: bool

    @classmethod
    def of(cls, upstream: Upstream) -> Self:
        kind, agent = KINDS[upstream.kind], request.user_agent.string
        hint, works = kind.hint(upstream, agent), kind.suits(upstream, agent)
        return cls(upstream.id, kind.title(upstream), hint, works)


@blueprint.app_template_global()
def provider_buttons() -> list[Button]:
    """Of those that can be of use to this sign-in."""
    offered = list(map(Button.of, catalogue.current().values()))
    if to_bind := binding.waiting():
        return [each for each in offered if each.id != to_bind.upstream_id]
    if "fresh" in request.args and (sign_in := session.current_sign_in()):
        bound = {identity.upstream_id for identity in identities.of(sign_in.user)}
        return [each for each in offered if each.id in bound]
    return offered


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
    is_secondhand, upstream_id = arrival.person.is_secondhand, arrival.upstream_id
    return entry.admit(user, federation.AMR, is_secondhand=is_secondhand, upstream_id=upstream_id)


@blueprint.get("")
def begin(upstream_id: str) -> ResponseReturnValue:
    upstream = catalogue.current().get(upstream_id) or abort(404)
    waiting = flow.require_open_at(session.next_path())
    is_again = "fresh" in request.args or binding.waiting() or _app_demands_it(waiting)
    return leave_for(upstream, is_again=bool(is_again))


@blueprint.get("/callback")
def finish(upstream_id: str) -> ResponseReturnValue:
    trip = trips.end(upstream_id, request.args.get("state", ""), session.browser_mark())
    session.go_towards(trip.next)
    if trip.errand:
        sign_in = session.current_sign_in()
        if sign_in is None or sign_in.sid != trip.errand.sid:
            raise Expired
        return _handlers[trip.errand.name](trip)
    # A request that is made anew counts only a sign-in after that.
    flow.waiting_at(trip.next)
    arrival = trips.arrival_in(trip, request.args)
    user = identities.recognise(arrival)
    if user is None:
        return _to_choice(arrival)
    if not sources.of(user).can_be_asked:
        return _by_way_of_its_source(user, arrival, trip)
    identities.require_good_standing(user)
    return admit(user, arrival)


@blueprint.errorhandler(Expired)
def expired(error: Expired) -> ResponseReturnValue:
    onward = error.next_path or federation.onward()
    return render_template("auth/federated_expired.html", error=error, next=onward), 400


def _app_demands_it(waiting: flow.Waiting | None) -> bool:
    if waiting is None:
        return False
    asked = waiting.request
    return asked.max_age is not None or bool({"login", "select_account"} & {*asked.prompt})


def _to_choice(arrival: Arrival) -> ResponseReturnValue:
    if binding.waiting():
        raise Conflict(
            _(
                "That %(provider)s account is not bound to an account here either. Sign in"
                " another way.",
                provider=arrival.provider,
            )
        )
    handle = unbound.keep(arrival, session.ensure_browser_mark())
    return redirect(binding.choice_path(arrival, handle, session.next_path()), 303)


def _by_way_of_its_source(user: User, arrival: Arrival, trip: Trip) -> ResponseReturnValue:
    """Only a sign-in at this account's source shows that it is not banned there."""
    sign_in = session.current_sign_in()
    # They came for the provider's group, and have it.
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
