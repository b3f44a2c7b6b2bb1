"""The developer console, where an organization's members manage its apps."""

from flask import Blueprint

from blueprints.console import app, apps, join, organization

blueprint = Blueprint("console", __name__)
for part in (apps, app, organization, join):
    blueprint.register_blueprint(part.blueprint)
