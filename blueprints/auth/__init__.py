"""Signing up, in and out."""

from flask import Blueprint

from blueprints.auth import discourse, home, links, login, redirects, second_step, setup

blueprint = Blueprint("auth", __name__)
for part in (discourse, home, login, redirects, second_step, links, setup):
    blueprint.register_blueprint(part.blueprint)
