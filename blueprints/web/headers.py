"""Security headers."""

from flask import Flask, g

from blueprints.web.flask_overrides import Response, current_request
from core.settings import Settings

CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' {images};"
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


def init_app(app: Flask, settings: Settings) -> None:
    always = ALWAYS + HTTPS_ONLY if settings.uses_https else ALWAYS
    # Many forums serve their avatars over plain HTTP. A page on HTTPS asks for them by HTTPS.
    policy = CONTENT_POLICY.format(images="https:" if settings.uses_https else "https: http:")
    forms_leave = (("Content-Security-Policy", policy),)
    forms_stay = (("Content-Security-Policy", f"{policy}; form-action 'self'"),)

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.fixed_headers += always + (forms_leave if forms_may_leave() else forms_stay)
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
