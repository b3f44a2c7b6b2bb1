"""CORS, decided for each view, since one path can have an open method and a closed one.

Credentials are never allowed: no cross-origin reply depends on a cookie.
"""

from collections.abc import Callable
from typing import TypeVar

from flask import Flask, current_app, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from blueprints.web.flask_overrides import Response, current_request
from core.runtime import settings
from core.text import is_plain_line

View = TypeVar("View", bound=Callable[..., object])

_open_views: set[object] = set()


def any_origin(view: View) -> View:
    _open_views.add(view)
    return view


def init_app(app: Flask) -> None:
    app.after_request(_add_headers)


def _add_headers(response: Response) -> Response:
    sent = current_request()
    origin = sent.environ.get("HTTP_ORIGIN")
    asked_method = sent.environ.get("HTTP_ACCESS_CONTROL_REQUEST_METHOD")
    is_preflight = sent.method == "OPTIONS" and asked_method is not None
    if sent.endpoint and not is_preflight:
        is_open = _is_open_view(sent.endpoint)
    else:
        is_open = _is_open(asked_method or sent.method)

    if listed := settings.cors_origins:
        response.vary.add("Origin")
    if not (is_open or origin in listed):
        return response
    response.fixed_headers += (
        ("Access-Control-Allow-Origin", "*" if is_open else str(origin)),
        ("Access-Control-Expose-Headers", "WWW-Authenticate, Retry-After"),
    )
    if is_preflight:
        asked_headers = request.headers.get("Access-Control-Request-Headers", "")
        response.headers["Access-Control-Allow-Methods"] = "GET, POST, PUT, PATCH, DELETE"
        if is_plain_line(asked_headers):
            response.headers["Access-Control-Allow-Headers"] = asked_headers or "Authorization"
        response.access_control_max_age = 7200
    return response


def _is_open(method: str) -> bool:
    """Whether this path is open for the method; a 405 is as open as the path's other methods."""
    urls = current_app.url_map.bind("")
    try:
        return _is_open_view(urls.match(request.path, method)[0])
    except MethodNotAllowed as error:
        return any(_is_open(other) for other in error.valid_methods or () if other != "OPTIONS")
    except HTTPException:
        # Clients in a browser probe these, and must be able to tell a 404 from a network fault.
        return request.path.startswith(("/.well-known/", "/api/v1/", "/api/v2/"))


def _is_open_view(endpoint: str) -> bool:
    return current_app.view_functions[endpoint] in _open_views
