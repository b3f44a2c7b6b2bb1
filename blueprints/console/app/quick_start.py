"""Programs that sign in to one app, with its values filled in."""

import json
import shlex

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from blueprints.console.app.shared import load
from core.runtime import settings
from models import Client, Role
from services.apps import redirect_uris
from services.apps.app_details import DEVICE_GRANT

LANGUAGES = {"curl": "curl", "python": "Python", "node": "Node", "mcp": "MCP"}

blueprint = Blueprint("quick_start", __name__)


@blueprint.get("/quick-start")
def show(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.VIEWER)
    chosen = request.args.get("with", "curl")
    if chosen not in LANGUAGES:
        abort(404)
    languages, snippet = LANGUAGES, None
    if client.check_response_type("code") or client.check_grant_type("client_credentials"):
        snippet = _snippet(chosen, client)
    elif client.check_grant_type(DEVICE_GRANT):
        languages, chosen, snippet = {"curl": "curl"}, "curl", _snippet("device", client)
    return render_template(
        "console/app/quick_start.html",
        languages=languages,
        chosen=chosen,
        snippet=snippet,
        issuer=settings.issuer,
        has_mcp_callback=redirect_uris.matches(client.redirect_uris, "http://localhost/callback"),
    )


def _snippet(language: str, client: Client) -> str:
    # A text template escapes nothing, so each value is quoted for the language that it lands in.
    return render_template(
        f"console/app/snippets/{language}.txt",
        client=client,
        issuer=settings.issuer,
        signs_in=client.check_response_type("code"),
        redirect_uri=next(iter(client.redirect_uris), ""),
        scope=" ".join(client.scopes),
        quoted=shlex.quote if language in ("curl", "device") else json.dumps,
    ).strip()
