"""Signing up, in and out."""

from flask import Blueprint

from blueprints.auth import discourse, federation, home, links, login, second_step, setup
from blueprints.auth.providers import stops, trips, unbound

blueprint = Blueprint("auth", __name__)
for part in (discourse, home, login, federation, trips, stops, unbound, second_step, links, setup):
    blueprint.register_blueprint(part.blueprint)
