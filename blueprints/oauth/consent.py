"""The consent page. What is granted comes from the stored request, never from this page."""

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.oauth import closed, flow
from blueprints.oauth.flow import Waiting
from blueprints.web import headers, session, submits
from blueprints.web.json import prefers_json
from models import SignIn
from oauth.authorization import consent
from oauth.authorization.consent import Need
from oauth.authorization.pending import pending
from oauth.requests import resources
from services.accounts import xmoj
from services.apps import redirect_uris
from services.errors import Conflict
from services.scopes import Catalogue
from services.upstreams import groups

blueprint = Blueprint("consent", __name__)
blueprint.before_request(headers.let_forms_leave)
# For the whole site: the sign-in pages resume requests too.
blueprint.app_errorhandler(flow.Closed)(closed.explain)


@blueprint.route("/oauth/consent", methods=["GET", "POST"])
def ask() -> ResponseReturnValue:
    request_id = request.args.get("request_id", "")
    closed.require_cookies(request_id)
    waiting = flow.resume(request_id)
    authorization, client, sign_in = waiting.request, waiting.client, session.sign_in_snapshot()
    decision = _decision(waiting)

    if decision == "deny":
        reply = consent.deny(authorization, sign_in)
        waiting.close(decision)
        return flow.deliver(reply, client)
    if authorization.is_silent:
        pending.claim(waiting.handle)
        return flow.deliver(consent.answer_silently(authorization, client, sign_in), client)

    try:
        need = consent.find_need(authorization, client, sign_in)
    except consent.AccountRefused as refusal:
        if prefers_json():
            raise
        return _refusal_page(waiting, refusal)
    if sign_in is None or need is Need.SIGN_IN:
        return _to_sign_in(waiting)
    asks = need is Need.CONSENT or xmoj.offer_is_due(sign_in.user, client, authorization.scopes)
    # Back may have led to a request that was answered long ago, and must not bounce forward.
    if (asks or waiting.is_renewed) and decision != "allow":
        return _consent_page(waiting, sign_in), 400 if request.method == "POST" else 200
    reply = consent.approve(authorization, client, sign_in)
    waiting.close(decision)
    submits.note_code(reply.fields.get("code"))
    xmoj.note_going_on(sign_in.user, client, authorization.scopes)
    return flow.deliver(reply, client)


@blueprint.errorhandler(Conflict)
def device_has_gone(_error: Conflict) -> ResponseReturnValue:
    return closed.page(flow.Closed(request.args["request_id"])), 409


def _decision(waiting: Waiting) -> str | None:
    """What this person has chosen, on a page that was drawn for them."""
    decision = request.form.get("decision") if request.method == "POST" else None
    answer = waiting.record.answer
    # The first reply may never have reached the app. A device has no need of one.
    if answer and (waiting.request.user_code or not answer.is_repeated_by(decision)):
        raise flow.Closed(waiting.id, answer)
    return None if waiting.is_unseen and decision == "allow" else decision


def _to_sign_in(waiting: Waiting) -> ResponseReturnValue:
    return redirect(url_for("auth.login.sign_in", next=waiting.consent_path))


def _refusal_page(waiting: Waiting, refusal: consent.AccountRefused) -> ResponseReturnValue:
    # Asking the forum for new figures may have shown a ban, and that has ended the sign-in.
    if (sign_in := session.current_sign_in()) is None:
        return _to_sign_in(waiting)
    is_short = isinstance(refusal, consent.BelowMinimum)
    template = "oauth/below_minimum.html" if is_short else "oauth/refused.html"
    lacks_group = isinstance(refusal, consent.NotInGroup)
    offers = groups.offers(waiting.client, sign_in.user) if lacks_group else []
    return render_template(template, waiting=waiting, refusal=refusal, offers=offers), 403


def _consent_page(waiting: Waiting, sign_in: SignIn) -> str:
    authorization, catalogue = waiting.request, Catalogue()
    scopes = consent.grantable_scopes(authorization, sign_in.user)
    return render_template(
        "oauth/consent.html",
        waiting=waiting,
        scopes={name: catalogue.describe(name) for name in scopes},
        withheld=len(scopes) < len(authorization.scopes),
        apis=resources.registered(authorization.resources),
        destination=redirect_uris.destination(authorization.redirect_uri),
        is_only_local=all(map(redirect_uris.is_loopback, waiting.client.redirect_uris)),
        is_loopback=redirect_uris.is_loopback(authorization.redirect_uri),
    )
