"""An authorization as a browser carries it: to the consent page, through sign-in, and back."""

from dataclasses import dataclass
from urllib.parse import parse_qs, urlsplit

from flask import make_response, redirect, render_template, request, url_for
from werkzeug import Response

from blueprints.web import headers, language, session
from models import Client
from oauth.authorization import consent
from oauth.authorization.reply import Reply
from oauth.authorization.request import AuthorizationRequest, Pending, pending
from oauth.errors import ProtocolError
from services import redirect_uris


@dataclass(frozen=True)
class Waiting:
    id: str
    request: AuthorizationRequest
    client: Client

    @property
    def consent_path(self) -> str:
        return url_for("oauth.consent.ask", request_id=self.id)


def begin(authorization: AuthorizationRequest) -> str:
    # A form post from the app's site arrives without our cookies, and a new mark would orphan the
    # browser's other tabs. Such a request is bound when the browser follows the redirect.
    mark = session.browser_mark() if request.method == "POST" else session.ensure_browser_mark()
    return pending.add(Pending(authorization, mark))


def resume(request_id: str) -> Waiting | None:
    """The request with this ID, if it is still open and this browser began it."""
    found = pending.find(request_id)
    if found is None:
        return None
    if found.browser is None:
        pending.replace(request_id, Pending(found.request, session.ensure_browser_mark()))
    # A silent request shows nothing to approve, and in a hidden frame it has no cookies.
    elif found.browser != session.browser_mark() and not found.request.is_silent:
        return None
    language.follow(found.request)
    return Waiting(request_id, found.request, consent.client_of(found.request))


def waiting_at(path: str | None) -> Waiting | None:
    """The request that a sign-in page's `next` leads back to."""
    request_id = parse_qs(urlsplit(path or "").query).get("request_id")
    try:
        return resume(request_id[0]) if request_id else None
    except ProtocolError:
        return None  # The consent page will explain.


def deliver(reply: Reply, client: Client | None = None) -> Response:
    """Hand a reply to the app, in the way that it asked for."""
    authorization = reply.request
    language.follow(authorization)
    if authorization.user_code:
        return make_response(render_template("oauth/device_done.html", reply=reply))
    if authorization.is_out_of_band:
        is_fault = reply.fields.get("error", "access_denied") != "access_denied"
        page = render_template("oauth/code.html", reply=reply, client=client)
        return make_response(page, 400 if is_fault else 200)

    headers.let_forms_leave()
    origin = redirect_uris.origin(authorization.redirect_uri)
    if authorization.popup and authorization.is_silent and "error" in reply.fields and origin:
        return make_response(render_template("oauth/hand_over.html", reply=reply, opener=origin))
    if authorization.response_mode == "form_post":
        return make_response(render_template("oauth/hand_over.html", reply=reply, opener=None))
    # Never 307, which would post our form on to the app.
    return redirect(reply.url, 303 if request.method == "POST" else 302)
