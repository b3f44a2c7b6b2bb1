"""The pages of an organization."""

from flask import Blueprint

from blueprints.console.organization import invitations, members, settings

blueprint = Blueprint("organization", __name__, url_prefix="/console/organizations")
for part in (members, invitations, settings):
    blueprint.register_blueprint(part.blueprint)
