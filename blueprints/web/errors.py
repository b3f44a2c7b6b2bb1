"""Every error becomes a page for a browser, and `{error, error_description}` for a program."""

import logging
from collections.abc import Mapping

from flask import Flask, Response, jsonify, make_response, render_template, request, session
from flask_wtf.csrf import CSRFError
from redis import RedisError
from sqlalchemy import exc as sql
from werkzeug.exceptions import HTTPException

from blueprints.web import pages
from blueprints.web.json import is_browser, is_json_route, prefers_json
from blueprints.web.session import has_cookies, is_from_elsewhere, page_here
from core.i18n import N_, _
from core.runtime import settings
from core.serving.request_threads import Busy
from core.storage import redis_store
from core.storage.database import db
from oauth.errors import ProtocolError, UnknownClient, Unreachable
from services import errors

log = logging.getLogger("paifang")

RETRY_SECONDS = 5
STORE_FAULTS = (RedisError, sql.OperationalError, sql.InterfaceError, sql.TimeoutError)

SERVICE_ERRORS: dict[type[errors.ServiceError], tuple[int, str]] = {
    errors.InvalidInput: (400, "invalid_request"),
    errors.WrongCredentials: (401, "invalid_credentials"),
    errors.CodeRequired: (401, "otp_required"),
    errors.WrongCode: (401, "invalid_otp"),
    errors.Barred: (401, "account_barred"),
    errors.Forbidden: (403, "forbidden"),
    errors.NotInvited: (403, "invitation_required"),
    errors.NotFound: (404, "not_found"),
    errors.Conflict: (409, "conflict"),
    errors.TooManyAttempts: (429, "too_many_requests"),
    errors.Unavailable: (503, "temporarily_unavailable"),
}
HTTP_ERRORS = {
    404: ("not_found", N_("There is nothing at this address.")),
    405: ("method_not_allowed", N_("This address does not take that kind of request.")),
    413: ("invalid_request", N_("What was sent is too large.")),
    414: ("invalid_request", N_("This address is too long.")),
    500: ("server_error", N_("Something went wrong on our side, and it has been logged.")),
}
OTHER_HTTP_ERROR = ("invalid_request", N_("The request could not be understood."))
TITLES = {
    403: N_("You cannot do that"),
    404: N_("Not found"),
    409: N_("Not yet"),
    429: N_("Please wait a little"),
    500: N_("Something went wrong"),
    503: N_("Back in a moment"),
}


def init_app(app: Flask) -> None:
    app.register_error_handler(ProtocolError, protocol_error)
    app.register_error_handler(errors.ServiceError, service_error)
    app.register_error_handler(CSRFError, stale_form)
    app.register_error_handler(HTTPException, http_error)
    app.register_error_handler(Busy, unavailable)
    for fault in STORE_FAULTS:
        app.register_error_handler(fault, store_fault)


def protocol_error(error: ProtocolError) -> Response:
    if is_json_route() or not is_browser():
        return make_response(jsonify(error.fields()), error.status_code, error.get_headers())
    page = render_template(
        "oauth/error.html",
        error=error,
        unknown_client=isinstance(error, UnknownClient),
        unreachable=isinstance(error, Unreachable),
    )
    return make_response(page, error.status_code)


def service_error(error: errors.ServiceError) -> Response:
    db.session.rollback()
    status, code = SERVICE_ERRORS[type(error)]
    if isinstance(error, errors.InvalidInput) and _wants_json():
        body = {"error": code, "error_description": error.summary, "fields": error.problems}
        return make_response(body, status)
    if isinstance(error, errors.Barred):
        return _reply(status, code, f"{error} {error.forum_url}".rstrip())
    if isinstance(error, errors.TooManyAttempts):
        return _reply(status, code, str(error), {"Retry-After": str(error.retry_after)})
    if isinstance(error, errors.Unavailable):
        return _reply(status, code, str(error), {"Retry-After": str(RETRY_SECONDS)})
    return _reply(status, code, str(error))


def stale_form(_error: CSRFError) -> Response:
    if not _wants_json() and "csrf_token" in request.form and not has_cookies():
        context = {"again": page_here(), "is_elsewhere": is_from_elsewhere()}
        return make_response(render_template("no_cookies.html", **context), 400)
    message = _("This form is out of date, so nothing was changed.")
    again = _("Open the form again"), page_here() or _came_from()
    return _reply(400, "invalid_request", message, again=again)


def http_error(error: HTTPException) -> Response:
    # Drawing the page for another error reads the database too.
    if isinstance(cause := getattr(error, "original_exception", None), STORE_FAULTS):
        return store_fault(cause)
    status = error.code or 500
    if status >= 500:
        pages.without_database()
    code, message = HTTP_ERRORS.get(status, OTHER_HTTP_ERROR)
    allowed = {name: value for name, value in error.get_headers() if name == "Allow"}
    return _reply(status, code, _(message), allowed)


def store_fault(error: Exception) -> Response:
    """Never a protocol error: `invalid_grant` would make apps sign their users out."""
    log.error("A store did not answer: %s", getattr(error, "orig", error))
    if isinstance(error, RedisError) and (lease := redis_store.current().lease):
        lease.revive()
    return unavailable(error)


def unavailable(_error: Exception) -> Response:
    pages.without_database()
    message = _("The service is unavailable for a moment. Please try again.")
    reply = _reply(503, "temporarily_unavailable", message, {"Retry-After": str(RETRY_SECONDS)})
    # Half a sign-in has dropped the CSRF token, and the same form must work when it is sent again.
    session.modified = False
    return reply


def _wants_json() -> bool:
    if is_json_route() or prefers_json():
        return True
    return request.endpoint is None and (request.path.startswith("/api/") or not is_browser())


def _reply(
    status: int,
    code: str,
    message: str,
    headers: Mapping[str, str] = {},
    again: tuple[str, str | None] | None = None,
) -> Response:
    if _wants_json():
        return make_response({"error": code, "error_description": message}, status, headers)
    title = _(TITLES[status]) if status in TITLES else _("That did not work")
    if again is None and status in (429, 503) and request.method == "GET":
        again = _("Try again"), page_here()
    label, path = again or (_("Go back"), _came_from())
    page = render_template(
        "error.html", title=title, message=message, again=path, again_label=label
    )
    return make_response(page, status, headers)


def _came_from() -> str | None:
    referrer = request.referrer or ""
    return referrer if referrer.startswith(f"{settings.issuer}/") else None
