"""The pages of an organization."""

from flask import Blueprint

from blueprints.console.organization import invitations, members, settings
from services import organizations

blueprint = Blueprint("organization", __name__, url_prefix="/console/organizations")
blueprint.add_app_template_global(organizations.publisher_name)
for part in (members, invitations, settings):
    blueprint.register_blueprint(part.blueprint)
