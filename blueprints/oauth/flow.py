"""An authorization as a browser carries it: to the consent page, through sign-in, and back."""

from contextlib import suppress
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

from flask import make_response, redirect, render_template, request, url_for
from werkzeug import Response

from blueprints.web import headers, language, session
from blueprints.web.way_back import request_id_in
from models import Client
from oauth.authorization import checks, consent
from oauth.authorization.pending import Answer, Pending, Ticket, pending
from oauth.authorization.reply import Reply
from oauth.authorization.request import AuthorizationRequest
from oauth.errors import AccessDenied, ProtocolError
from oauth.requests.parameters import Parameters
from services.apps import redirect_uris


@dataclass(frozen=True)
class Waiting:
    id: str
    handle: str
    record: Pending
    client: Client
    # It was made anew just now, and if so, whether its page was drawn elsewhere or is out of date.
    is_renewed: bool = False
    is_unseen: bool = False

    @property
    def request(self) -> AuthorizationRequest:
        return self.record.request

    @property
    def consent_path(self) -> str:
        return consent_path(self.id)

    def close(self, decision: str | None) -> None:
        if not self.record.answer:
            pending.put(self.handle, replace(self.record, answer=Answer(decision)))


@dataclass
class Closed(Exception):
    """The request cannot go on here. `blueprints.oauth.closed` leads back to its app."""

    request_id: str
    answer: Answer | None = None
    error: ProtocolError | None = None
    # It was checked again, and failed.
    is_final: bool = False


def consent_path(request_id: str) -> str:
    return url_for("oauth.consent.ask", request_id=request_id)


def begin(
    authorization: AuthorizationRequest,
    *,
    sent: dict[str, list[str]] | None = None,
    dialect: checks.Dialect = checks.STANDARD,
    way_back: str | None = None,
) -> str:
    """Let a request wait, and return the path of its consent page.

    Given what was `sent`, it can go on after it has expired, and in another browser.
    """
    # A form post from the app's site arrives without our cookies, and a new mark would orphan the
    # browser's other tabs. Such a request is bound when the browser follows the redirect.
    mark = session.browser_mark() if request.method == "POST" else session.ensure_browser_mark()
    way_back = way_back or _address_of_app(authorization)
    ticket = Ticket(
        authorization.client_id, authorization.client_epoch, mark, way_back, sent, dialect
    )
    request_id = ticket.write()
    pending.put_if_new(request_id, Pending(authorization, mark))
    return consent_path(request_id)


def resume(request_id: str) -> Waiting:
    """This browser's request, which may have been answered. Raises `Closed`."""
    waiting = _find(request_id) or _renew(request_id)
    language.follow(waiting.request)
    return waiting


def require_open_at(path: str | None) -> Waiting | None:
    """The request that a page's `next` leads back to, if any. Raises `Closed`."""
    if urlsplit(path or "").path != url_for("oauth.consent.ask"):
        return None
    waiting = resume(request_id_in(path))
    if waiting.record.answer:
        raise Closed(waiting.id, waiting.record.answer)
    return waiting


def waiting_at(path: str | None) -> Waiting | None:
    """The same, for a page that is of use without the app. The consent page will explain."""
    with suppress(Closed):
        return require_open_at(path)
    return None


def _find(request_id: str) -> Waiting | None:
    handle, mark = request_id, session.browser_mark()
    found = pending.find(handle)
    # A silent request shows nothing to approve, and in a hidden frame it has no cookies.
    if found and found.browser is None and not found.request.is_silent:
        found = replace(found, browser=session.ensure_browser_mark())
        pending.replace(handle, found)
    elif found is None or (found.browser != mark and not found.request.is_silent):
        handle = f"{request_id} {mark}"
        found = pending.find(handle)
    if found is None:
        return None
    try:
        return Waiting(request_id, handle, found, consent.client_of(found.request))
    except ProtocolError as error:
        raise Closed(request_id, error=error) from None


def _renew(request_id: str) -> Waiting:
    """Make the request anew. It is this browser's own copy, so the first browser can go on too."""
    ticket = Ticket.read(request_id)
    if not (ticket and ticket.sent):
        raise Closed(request_id)
    try:
        authorization = checks.check_request(Parameters(ticket.sent), ticket.dialect)
    except checks.Rejected as rejection:
        raise Closed(request_id, error=rejection.error, is_final=True) from None
    except ProtocolError as error:
        raise Closed(request_id, error=error, is_final=True) from None
    mark = session.ensure_browser_mark()
    handle, record = f"{request_id} {mark}", Pending(authorization, mark)
    pending.put(handle, record)
    is_unseen = (ticket.browser, ticket.client_epoch) != (mark, authorization.client_epoch)
    client = consent.client_of(authorization)
    return Waiting(request_id, handle, record, client, is_renewed=True, is_unseen=is_unseen)


def _address_of_app(authorization: AuthorizationRequest) -> str | None:
    if origin := redirect_uris.origin(authorization.redirect_uri):
        return f"{origin}/"
    if authorization.is_out_of_band:
        return None
    # An app on the device has no other address than its callback.
    return Reply.error(authorization, AccessDenied("The request is no longer open")).url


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
