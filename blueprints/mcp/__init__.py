"""The MCP server at `/mcp`, and the documents that lead a client from it to a token."""

from flask import Blueprint

from blueprints.mcp import endpoint, metadata

blueprint = Blueprint("mcp", __name__)
for part in (endpoint, metadata):
    blueprint.register_blueprint(part.blueprint)
