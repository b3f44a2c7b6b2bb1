"""What all routes share: limits, sessions, languages, headers and error replies."""

from flask import Flask

from blueprints.web import cors, errors, headers, language, limits, pages, session, submits, urls
from core.settings import Settings


def init_app(app: Flask, settings: Settings) -> None:
    urls.init_app(app)
    limits.init_app(app)
    session.init_app(app, settings)
    submits.init_app(app)
    language.init_app(app)
    pages.init_app(app)
    headers.init_app(app, settings)
    cors.init_app(app)
    errors.init_app(app)
