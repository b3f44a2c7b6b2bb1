"""The protocol's routes. Each URL family only reads parameters and shapes the engine's reply."""

from flask import Blueprint

from blueprints.oauth import authorize, consent, device, discovery, logout, registration, tokens

blueprint = Blueprint("oauth", __name__)
for part in (authorize, consent, device, logout, tokens, registration, discovery):
    blueprint.register_blueprint(part.blueprint)
