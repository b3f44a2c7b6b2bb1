"""What all routes share: limits, sessions, languages, headers and error replies."""

from flask import Flask

from blueprints.web import (
    cors,
    errors,
    headers,
    language,
    limits,
    pages,
    session,
    submits,
    urls,
)
from core.settings import Settings


def init_app(app: Flask, settings: Settings) -> None:
    # Its redirect for `//` would not know of HTTPS behind a proxy.
    app.url_map.merge_slashes = False
    # Mastodon.py asks for `/api/v1/instance/`.
    app.url_map.strict_slashes = False
    app.url_map.converters.update(urls.CONVERTERS)
    limits.init_app(app)
    session.init_app(app, settings)
    submits.init_app(app)
    language.init_app(app)
    pages.init_app(app)
    headers.init_app(app, settings)
    cors.init_app(app)
    errors.init_app(app)
