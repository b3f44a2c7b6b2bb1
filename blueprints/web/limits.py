"""Limits on a request's size and age, applied before any view reads it, and on what it stores."""

from collections.abc import Callable
from string import punctuation
from typing import TypeVar
from urllib.parse import quote

from flask import Flask, current_app
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge, RequestURITooLarge

from blueprints.web import session
from blueprints.web.flask_overrides import current_request
from blueprints.web.json import is_json_route
from core.serving import request_threads
from services.limits import rations

MAX_BODY_BYTES = 128 * 1024
# Well above the limit on an image, so that a photo gets its error beside the field.
MAX_UPLOAD_BYTES = 12 * 1024 * 1024
MAX_QUERY_BYTES = 8190
MAX_FORM_PARTS = 200
MAX_QUEUE_SECONDS = 5


View = TypeVar("View", bound=Callable[..., object])

_upload_views: set[object] = set()


def takes_uploads(view: View) -> View:
    _upload_views.add(view)
    return view


def init_app(app: Flask) -> None:
    app.config["MAX_FORM_PARTS"] = MAX_FORM_PARTS
    app.before_request(_refuse_stale)
    app.before_request(_refuse_oversized)
    rations.init_app(app, _identify)


def _identify() -> None:
    if not is_json_route():
        session.sign_in_snapshot()


def _refuse_stale() -> None:
    # While a store hangs, every request in the queue would otherwise wait out its own timeout.
    is_stale = request_threads.current.seconds_queued > MAX_QUEUE_SECONDS
    if is_stale and current_request().endpoint != "health.alive":
        raise request_threads.Busy


def _refuse_oversized() -> None:
    request = current_request()
    query = request.query_string
    if not query.isascii():
        # Some servers pass raw bytes on, and Werkzeug raises on those that are not UTF-8.
        request.query_string = quote(query, safe=punctuation).encode()
    if len(query) > MAX_QUERY_BYTES:
        raise RequestURITooLarge
    is_upload = current_app.view_functions.get(request.endpoint or "") in _upload_views
    limit, length = MAX_UPLOAD_BYTES if is_upload else MAX_BODY_BYTES, request.content_length
    request.max_content_length = limit
    if length is None and "HTTP_TRANSFER_ENCODING" in request.environ:
        # A chunked body declares no length, and Werkzeug would cut it off at the limit in silence.
        request.max_content_length = limit + 1
        try:
            length = len(request.get_data())
        except Exception:
            # Each server has its own errors for bad framing, and they quote the body.
            raise BadRequest from None
    if length and length > limit:
        raise RequestEntityTooLarge
    # Read now, so that no view waits for a slow body while it holds a database connection, or
    # acts on half of one. An upload is read by the CSRF check, which also comes before the view.
    if length and not is_upload and len(request.get_data()) < length:
        raise BadRequest
