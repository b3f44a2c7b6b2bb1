"""Security headers."""

from flask import Flask, g

from blueprints.web.flask_overrides import Response, current_request
from core.settings import Settings

CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' https:;"
    " base-uri 'none'; frame-ancestors 'none'"
)
# There is no Cross-Origin-Opener-Policy: a popup needs its opener at the end of a sign-in.
ALWAYS = (
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
    ("Referrer-Policy", "same-origin"),
)
HTTPS_ONLY = (("Strict-Transport-Security", "max-age=31536000"),)
NO_STORE = (("Cache-Control", "no-store"), ("Pragma", "no-cache"))
FORMS_LEAVE = (("Content-Security-Policy", CONTENT_POLICY),)
FORMS_STAY = (("Content-Security-Policy", f"{CONTENT_POLICY}; form-action 'self'"),)


def init_app(app: Flask, settings: Settings) -> None:
    always = ALWAYS + HTTPS_ONLY if settings.uses_https else ALWAYS

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.fixed_headers += always + (FORMS_LEAVE if forms_may_leave() else FORMS_STAY)
        if response.status_code == 204:
            del response.headers["Content-Type"]
        if current_request().endpoint != "static" and "Cache-Control" not in response.headers:
            response.fixed_headers += NO_STORE
        return response


def let_forms_leave() -> None:
    """For pages whose form may end at an app. Chromium holds every redirect to `form-action`."""
    g.forms_may_leave = True


def forms_may_leave() -> bool:
    return "forms_may_leave" in g
