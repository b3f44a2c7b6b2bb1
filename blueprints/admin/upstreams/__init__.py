"""Other providers that people sign in with."""

from flask import Blueprint

from blueprints.admin.upstreams import editing, pages

blueprint = Blueprint("upstreams", __name__, url_prefix="/providers")
for part in (pages, editing):
    blueprint.register_blueprint(part.blueprint)
