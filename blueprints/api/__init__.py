"""The JSON APIs: for merchants and admins, and for Mastodon apps."""

from flask import Blueprint

from blueprints.api import accounts, admin_apps, apps, mastodon, openapi

blueprint = Blueprint("api", __name__)
for part in (accounts, apps, admin_apps, mastodon, openapi):
    blueprint.register_blueprint(part.blueprint)
