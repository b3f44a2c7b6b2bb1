"""WSGI middleware that gives each request an ID, and logs and counts it."""

import logging
import random
import re
import time
from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from core.serving import logs, metrics
from core.serving.proxy import VIA_PROXY
from core.settings import Settings

log = logging.getLogger("paifang.access")

_WELL_FORMED = re.compile(r"[A-Za-z0-9-]{8,64}")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class Traced:
    """It goes inside `BehindProxy`, to see the caller's address."""

    def __init__(self, app: WSGIApplication, settings: Settings) -> None:
        self._app, self._logs_access = app, settings.access_log

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        began = time.perf_counter()
        offered = environ.get("HTTP_X_REQUEST_ID", "") if environ.get(VIA_PROXY) else ""
        request_id = offered if offered and _WELL_FORMED.fullmatch(offered) else _new_id()

        def start(status: str, headers: list[tuple[str, str]], *rest: Any) -> Any:
            self._note(environ, status[:3], time.perf_counter() - began)
            return start_response(status, [*headers, ("X-Request-Id", request_id)], *rest)

        token = logs.request_id.set(request_id)
        try:
            return self._app(environ, start)
        finally:
            logs.request_id.reset(token)

    def _note(self, environ: WSGIEnvironment, status: str, seconds: float) -> None:
        # The route's pattern, since the caller wrote the path, and may have put anything there.
        rule = getattr(environ.get("werkzeug.request"), "url_rule", None)
        route = rule.rule if rule else "none"
        metrics.note_request(route, status, seconds)
        if self._logs_access:
            method = environ["REQUEST_METHOD"]
            fields = {
                "method": method if method in _METHODS else "other",
                "route": route,
                "status": int(status),
                "ms": round(seconds * 1000, 1),
                "address": environ.get("REMOTE_ADDR"),
            }
            log.info("request", extra={"fields": fields})


def _new_id() -> str:
    # No secret, so it need not cost a system call. Python seeds this again in each worker.
    return f"{random.getrandbits(64):016x}"
