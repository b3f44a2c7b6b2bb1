"""The OpenAPI document, built from the routes themselves."""

import re
from collections.abc import Iterator
from typing import Any

from flask import current_app
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from werkzeug.routing import Rule

from blueprints.api import shapes
from blueprints.api.operations import DECLARED, Operation
from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint
from core.runtime import settings

# These are the engine's routes, which read their own parameters.
ENGINE_OPERATIONS = {
    ("/oauth2/authorize", "POST"): Operation(
        summary="Approve or deny an authorization request, as the console token's account.",
        security="consoleToken",
        body=shapes.Consent,
        reply=shapes.Redirect,
    ),
    ("/oauth2/token", "POST"): Operation(
        summary="Get tokens for a code, a refresh token or the client's own credentials.",
        body=shapes.TokenRequest,
        reply=shapes.Tokens,
    ),
    ("/oauth2/userinfo", "GET"): Operation(
        summary="The user behind an access token.", security="accessToken", reply=shapes.UserInfo
    ),
}
_PLACEHOLDER = re.compile(r"<(?:(int:)|path:)?(\w+)>")

blueprint = JsonBlueprint("openapi", __name__)


@blueprint.get("/api/v1/openapi.json")
@any_origin
def document() -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    used: set[type[BaseModel] | None] = {shapes.Error}
    for rule, method, declared in _operations():
        path = _PLACEHOLDER.sub(r"{\2}", rule.rule)
        paths.setdefault(path, {})[method.lower()] = _describe(rule, declared)
        used |= {declared.body, declared.reply, declared.accepted}
    _, schemas = models_json_schema(
        [(shape, "validation") for shape in used if shape],
        ref_template="#/components/schemas/{model}",
    )
    bearer = {"type": "http", "scheme": "bearer"}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Paifang merchant and admin API", "version": "1"},
        "servers": [{"url": settings.issuer}],
        "paths": paths,
        "components": {
            "schemas": schemas["$defs"],
            "securitySchemes": {
                "consoleToken": {**bearer, "description": "From /api/v1/auth/login."},
                "accessToken": {**bearer, "description": "From /oauth2/token."},
            },
        },
    }


def _operations() -> Iterator[tuple[Rule, str, Operation]]:
    for rule in current_app.url_map.iter_rules():
        of_view = DECLARED.get(current_app.view_functions[rule.endpoint])
        for method in sorted((rule.methods or set()) - {"HEAD", "OPTIONS"}):
            if declared := of_view or ENGINE_OPERATIONS.get((rule.rule, method)):
                yield rule, method, declared


def _describe(rule: Rule, declared: Operation) -> dict[str, Any]:
    parameters = [
        {
            "name": name,
            "in": "path",
            "required": True,
            "schema": {"type": "integer" if is_number else "string"},
        }
        for is_number, name in _PLACEHOLDER.findall(rule.rule)
    ]
    if declared.query:
        fields = declared.query.model_json_schema()["properties"]
        parameters += [{"name": name, "in": "query", "schema": fields[name]} for name in fields]
    described: dict[str, Any] = {
        "operationId": rule.endpoint.partition(".")[2].replace(".", "_"),
        "summary": declared.summary,
        "security": [{declared.security: []}] if declared.security else [],
        "parameters": parameters,
        "responses": {
            str(declared.status): {"description": "Done.", **_content(declared.reply)},
            "default": {"description": "Refused.", **_content(shapes.Error)},
        },
    }
    if declared.accepted:
        described["responses"]["202"] = {"description": "Begun.", **_content(declared.accepted)}
    if declared.body:
        described["requestBody"] = {"required": True, **_content(declared.body)}
    return described


def _content(shape: type[BaseModel] | None) -> dict[str, Any]:
    if shape is None:
        return {}
    schema = {"$ref": f"#/components/schemas/{shape.__name__}"}
    return {"content": {"application/json": {"schema": schema}}}
