"""The consent page. What is granted comes from the stored request, never from this page."""

from flask import Blueprint, abort, make_response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.oauth import flow
from blueprints.oauth.flow import Waiting
from blueprints.web import headers, session
from blueprints.web.json import prefers_json
from models import SignIn
from oauth import resources
from oauth.authorization import consent
from oauth.authorization.consent import Need
from oauth.authorization.request import pending
from services import redirect_uris, xmoj
from services.scopes import Catalogue

blueprint = Blueprint("consent", __name__)
blueprint.before_request(headers.let_forms_leave)


@blueprint.route("/oauth/consent", methods=["GET", "POST"])
def ask() -> ResponseReturnValue:
    waiting = flow.resume(request.args.get("request_id", ""))
    if waiting is None:
        return _expired()
    authorization, client, sign_in = waiting.request, waiting.client, session.sign_in_snapshot()
    decision = request.form.get("decision") if request.method == "POST" else None

    if decision == "deny":
        _close(waiting)
        return flow.deliver(consent.deny(authorization, sign_in), client)
    if authorization.is_silent:
        _close(waiting)
        return flow.deliver(consent.answer_silently(authorization, client, sign_in), client)

    try:
        need = consent.find_need(authorization, client, sign_in)
    except consent.AccountRefused as refusal:
        if prefers_json():
            raise
        return render_template("oauth/refused.html", waiting=waiting, refusal=refusal), 403
    if sign_in is None or need is Need.SIGN_IN:
        return redirect(url_for("auth.login.sign_in", next=waiting.consent_path))
    asks = need is Need.CONSENT or xmoj.offer_is_due(sign_in.user, client, authorization.scopes)
    if asks and decision != "allow":
        return _consent_page(waiting, sign_in), 400 if request.method == "POST" else 200
    _close(waiting)
    reply = consent.approve(authorization, client, sign_in)
    xmoj.note_going_on(sign_in.user, client, authorization.scopes)
    return flow.deliver(reply, client)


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


def _close(waiting: Waiting) -> None:
    """Of two clicks on one request, only the first is answered."""
    if not pending.claim(waiting.id):
        abort(make_response(_expired()))


def _expired() -> tuple[str, int]:
    return render_template("oauth/expired.html"), 400
