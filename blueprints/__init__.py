"""HTTP only: a view reads the request, calls a service or the engine, and replies."""

from flask import Flask

from blueprints import account, admin, api, auth, console, health, images, mcp, oauth, web
from core.settings import Settings


def init_app(app: Flask, settings: Settings) -> None:
    web.init_app(app, settings)
    for area in (health, images, auth, oauth, mcp, api, console, account, admin):
        app.register_blueprint(area.blueprint)
