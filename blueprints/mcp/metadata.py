"""Protected resource metadata (RFC 9728)."""

from typing import Any

from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint
from core.runtime import settings
from services import site
from services.apps import client_keys
from services.scopes import builtin

blueprint = JsonBlueprint("metadata", __name__)


@blueprint.get("/.well-known/oauth-protected-resource")
@any_origin
def of_site() -> dict[str, Any]:
    return _document(settings.issuer)


@blueprint.get("/.well-known/oauth-protected-resource/mcp")
@any_origin
def of_mcp() -> dict[str, Any]:
    return _document(f"{settings.issuer}/mcp")


def _document(resource: str) -> dict[str, Any]:
    return {
        "resource": resource,
        "resource_name": site.current().name,
        "authorization_servers": [settings.issuer],
        # Clients ask for all of these at once, and some cannot come back for more.
        "scopes_supported": list(builtin.FOR_MCP),
        "bearer_methods_supported": ["header"],
        "dpop_signing_alg_values_supported": client_keys.ALGORITHMS,
    }
