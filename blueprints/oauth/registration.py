from typing import Any

from flask import request

from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint, bearer_token, json_object
from oauth.clients import registration
from oauth.errors import InvalidClientMetadata

blueprint = JsonBlueprint("registration", __name__)


@blueprint.post("/oauth/register")
@any_origin
def register() -> tuple[dict[str, Any], int]:
    return registration.register(json_object(InvalidClientMetadata)), 201


@blueprint.route("/oauth/register/<client_id>", methods=["GET", "PUT", "DELETE"])
@any_origin
def manage(client_id: str) -> dict[str, Any] | tuple[str, int]:
    if request.method == "PUT":
        return registration.update(client_id, bearer_token(), json_object(InvalidClientMetadata))
    if request.method == "DELETE":
        registration.delete(client_id, bearer_token())
        return "", 204
    return registration.read(client_id, bearer_token())
