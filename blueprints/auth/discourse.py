"""DiscourseConnect: signing in to a forum, and the source forum's webhook."""

from flask import Blueprint, redirect, render_template, request
from flask.typing import ResponseReturnValue

from blueprints.web import headers, session
from blueprints.web.json import JsonBlueprint
from services.errors import Forbidden
from services.sources.discourse import bans, provider

blueprint = Blueprint("discourse", __name__)
blueprint.before_request(headers.let_forms_leave)
webhook = JsonBlueprint("webhook", __name__)
blueprint.register_blueprint(webhook)


@blueprint.get("/discourse/sso")
def provide() -> ResponseReturnValue:
    nonce = provider.check_request(request.args.get("sso", ""), request.args.get("sig", ""))
    user = session.actor()
    try:
        return redirect(provider.answer(nonce, user))
    except Forbidden as refusal:
        page = render_template(
            "auth/discourse_refused.html",
            refusal=refusal,
            forum=provider.forum(),
            next=session.here(),
        )
        return page, 403


@webhook.post("/discourse/webhook")
def take_event() -> ResponseReturnValue:
    bans.take_event(
        request.headers.get("X-Discourse-Event", ""),
        request.get_data(),
        request.headers.get("X-Discourse-Event-Signature", ""),
    )
    return "", 204
