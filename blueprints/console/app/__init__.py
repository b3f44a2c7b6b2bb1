"""The pages of one app."""

from flask import Blueprint

from blueprints.console.app import credentials, danger, log, overview, quick_start, settings, trial

blueprint = Blueprint("app", __name__, url_prefix="/console/apps/<client:client_id>")
for part in (overview, settings, credentials, quick_start, trial, log, danger):
    blueprint.register_blueprint(part.blueprint)
