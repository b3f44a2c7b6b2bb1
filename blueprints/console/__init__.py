"""The developer console, where an organization's members manage its apps."""

from flask import Blueprint

from blueprints.console import app, apps, join, organization
from models.minimums import set_on
from services.apps import minimums

blueprint = Blueprint("console", __name__)
blueprint.add_app_template_global(set_on, "minimums_of")
blueprint.add_app_template_global(minimums.measurable, "measurable_minimums")
for part in (apps, app, organization, join):
    blueprint.register_blueprint(part.blueprint)
