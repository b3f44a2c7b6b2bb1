"""The documents that let a client find everything else."""

from typing import Any

from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint
from oauth import metadata
from services.tokens import signing_keys

blueprint = JsonBlueprint("discovery", __name__)


@blueprint.get("/.well-known/oauth-authorization-server")
@blueprint.get("/.well-known/openid-configuration")
@any_origin
def server_metadata() -> dict[str, Any]:
    return metadata.server_metadata()


@blueprint.get("/oauth/jwks")
@any_origin
def jwks() -> tuple[dict[str, Any], dict[str, str]]:
    return signing_keys.public_jwks(), {
        "Cache-Control": f"public, max-age={signing_keys.CACHE_SECONDS}"
    }
