"""Flask, less the work that it repeats on every request and this app has no use for."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, cast
from wsgiref.types import WSGIEnvironment

import flask
from flask.json.provider import DefaultJSONProvider
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface, SessionMixin
from itsdangerous import BadSignature, URLSafeTimedSerializer
from werkzeug.routing import MapAdapter

Header = tuple[str, str]


class Response(flask.Response):
    # Headers that this app wrote whole, and that need none of Werkzeug's checks.
    fixed_headers: tuple[Header, ...] = ()

    def get_wsgi_response(
        self, environ: WSGIEnvironment
    ) -> tuple[Iterable[bytes], str, list[Header]]:
        # Werkzeug would also normalise Location, and an app compares it with what it registered.
        if self.status_code in (200, 302, 303) and isinstance(self.response, list):
            headers = self.headers.to_wsgi_list()
        else:
            headers = self.get_wsgi_headers(environ).to_wsgi_list()
        return self.get_app_iter(environ), self.status, [*headers, *self.fixed_headers]


class Json(DefaultJSONProvider):
    _encode = json.JSONEncoder(separators=(",", ":"), default=DefaultJSONProvider.default).encode

    def response(self, *args: Any, **kwargs: Any) -> Response:
        body = self._encode(self._prepare_response_obj(args, kwargs))
        return Response(f"{body}\n".encode(), content_type="application/json")


class Sessions(SecureCookieSessionInterface):
    def __init__(self) -> None:
        self._serializer: URLSafeTimedSerializer | None = None

    def get_signing_serializer(self, app: flask.Flask) -> URLSafeTimedSerializer | None:
        self._serializer = self._serializer or super().get_signing_serializer(app)
        return self._serializer

    def open_session(self, app: flask.Flask, request: flask.Request) -> SecureCookieSession | None:
        if "HTTP_COOKIE" not in request.environ:
            return self.session_class()
        # With no check of its age, which would refuse a cookie from a node whose clock is ahead.
        # A sign-in ends by its row.
        with suppress(BadSignature):
            signer = cast(URLSafeTimedSerializer, self.get_signing_serializer(app))
            signed = request.cookies.get(self.get_cookie_name(app), "")
            return self.session_class(signer.loads(signed))
        return self.session_class()

    def save_session(
        self, app: flask.Flask, session: SessionMixin, response: flask.Response
    ) -> None:
        # The rest would only add `Vary: Cookie`, to a reply that no cache may store.
        if session.modified:
            super().save_session(app, session, response)


class Flask(flask.Flask):
    response_class = Response
    json_provider_class = Json

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.session_interface = Sessions()

    def create_url_adapter(self, request: flask.Request | None) -> MapAdapter | None:
        """The host is always the issuer's, and needs no checking."""
        if request is None:
            return super().create_url_adapter(request)
        return MapAdapter(
            self.url_map,
            server_name=request.environ["HTTP_HOST"],
            script_name=request.script_root,
            subdomain="",
            url_scheme=request.scheme,
            path_info=request.path,
            default_method=request.method,
        )

    def ensure_sync(self, func: Callable[..., Any]) -> Callable[..., Any]:
        """No view or hook is a coroutine."""
        return func


# Each use of `flask.request` looks the request up again. A hook that uses it often does so once.
current_request: Callable[[], flask.Request] = flask.request._get_current_object  # type: ignore[attr-defined]
