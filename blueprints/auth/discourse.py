"""DiscourseConnect: signing in to a forum, and signing in with one."""

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.auth import entry
from blueprints.oauth import flow
from blueprints.web import cookies, headers, pages, session
from blueprints.web.json import JsonBlueprint
from core import clock
from oauth.authorization.pending import REPEAT_TIME
from services.errors import Forbidden
from services.sources.discourse import bans, provider, source

# RFC 8176 has no value for another site's word, and the forum does not say what it checked.
AMR = ["fed"]
ONWARD = "onward"

blueprint = Blueprint("discourse", __name__)
blueprint.before_request(headers.let_forms_leave)
blueprint.add_app_template_global(source.configured, "discourse_source")
webhook = JsonBlueprint("webhook", __name__)
blueprint.register_blueprint(webhook)


@blueprint.get("/discourse/sso")
def provide() -> ResponseReturnValue:
    nonce = provider.check_request(*_message())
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


@blueprint.route("/login/discourse", methods=["GET", "POST"])
def begin() -> ResponseReturnValue:
    forum, next_path = source.forum(), session.next_path()
    waiting = flow.require_open_at(next_path)
    if request.method != "POST" and _must_sign_in_again(waiting):
        return render_template(
            "auth/discourse_again.html", forum=forum, waiting=waiting, next=next_path
        )
    nonce = source.begin(session.ensure_browser_mark(), next_path)
    # It outlasts the attempt, so that one which took too long can start again towards the app.
    cookies.write(ONWARD, next_path or "", max_age=None)
    if request.method == "POST":
        return redirect(source.sign_out_url(nonce, _public_url(".signed_out")), 303)
    return redirect(source.sign_in_url(nonce, _public_url(".finish")))


@blueprint.get("/login/discourse/again")
def signed_out() -> ResponseReturnValue:
    source.forum()
    nonce = request.args.get("nonce", "")
    source.resume(nonce, session.browser_mark())
    return redirect(source.sign_in_url(nonce, _public_url(".finish")))


@blueprint.get("/login/discourse/return")
def finish() -> ResponseReturnValue:
    sso, sig = _message()
    reply = source.check_reply(sso, sig, session.browser_mark(), _public_url(".finish"))
    # `next` waited here, unseen by the forum. The way in reads it from the address.
    if session.next_path() != reply.attempt.next:
        return redirect(url_for(".finish", sso=sso, sig=sig, next=reply.attempt.next))
    # A request that is made anew counts only a sign-in after that.
    flow.waiting_at(reply.attempt.next)
    return entry.admit(source.accept(reply), AMR)


@blueprint.errorhandler(source.Expired)
def expired(error: source.Expired) -> ResponseReturnValue:
    onward = error.next_path or session.next_path() or session.local_path(cookies.read(ONWARD))
    sign_in = session.current_sign_in()
    # A second click comes this way again, after the first has signed the browser in.
    if sign_in and sign_in.amr[0] in AMR and clock.now() - sign_in.created_at < REPEAT_TIME:
        return redirect(onward or url_for("auth.home.index"), 303)
    return render_template("auth/discourse_expired.html", error=error, next=onward), 400


@webhook.post("/discourse/webhook")
def take_event() -> ResponseReturnValue:
    bans.take_event(
        request.headers.get("X-Discourse-Event", ""),
        request.get_data(),
        request.headers.get("X-Discourse-Event-Signature", ""),
    )
    return "", 204


def _must_sign_in_again(waiting: flow.Waiting | None) -> bool:
    """Whether a session that the browser still has at the forum is not enough."""
    sign_in = session.current_sign_in()
    if sign_in and sign_in.user.source == source.SOURCE:
        return True
    return waiting is not None and (
        waiting.request.max_age == 0
        or bool({"login", "select_account"} & {*waiting.request.prompt})
    )


def _message() -> tuple[str, str]:
    return request.args.get("sso", ""), request.args.get("sig", "")


def _public_url(endpoint: str) -> str:
    return pages.at_issuer(url_for(endpoint))
