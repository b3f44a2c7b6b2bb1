"""The part of Mastodon's API that an app calls around sign-in."""

from typing import Any

from flask import Response, make_response, request

from blueprints.api import mastodon_entities as entities
from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint, body_parameters, current_call
from core.runtime import settings
from oauth.errors import InvalidRequest, UserRequired
from oauth.tokens import bearer, claims
from services import scopes
from services.apps import self_registration
from services.apps.redirect_uris import MAX_REDIRECT_URIS
from services.errors import InvalidInput

WIRE_NAMES = {"name": "client_name", "homepage_url": "website"}

blueprint = JsonBlueprint("mastodon", __name__)


@blueprint.post("/api/v1/apps")
@any_origin
def register() -> dict[str, Any]:
    # Mastodon reads the query too, and Ice Cubes sends nothing else.
    sent = body_parameters().with_defaults(request.args.to_dict(flat=False))
    # One string, lines, a JSON array, or a form array as Rails writes it.
    uris = [
        uri
        for name in ("redirect_uris", "redirect_uris[]")
        for text in sent.repeated(name, MAX_REDIRECT_URIS)
        for uri in text.split()
    ]
    names = scopes.split(*sent.words("scopes"), *sent.repeated("scopes[]", scopes.MAX_SCOPES))
    registration = self_registration.register_mastodon(
        sent.require("client_name"), uris, names, sent.get("website") or ""
    )
    return {
        **entities.application(registration.client),
        "client_id": registration.client.client_id,
        "client_secret": registration.secret,
        "client_secret_expires_at": 0,
    }


@blueprint.get("/api/v1/apps/verify_credentials")
@any_origin
def verify_app() -> dict[str, Any]:
    return entities.application(bearer.authenticate(current_call()).client)


@blueprint.get("/api/v1/accounts/verify_credentials")
@any_origin
def verify_account() -> dict[str, Any]:
    access = bearer.authenticate(current_call())
    user = bearer.require_user(access)
    bearer.require_scope(access, *claims.PROFILE_SCOPES)
    return entities.own_account(user)


@blueprint.get("/api/v1/instance")
@any_origin
def instance_v1() -> dict[str, Any]:
    return entities.instance_v1()


@blueprint.get("/api/v2/instance")
@any_origin
def instance_v2() -> dict[str, Any]:
    return entities.instance_v2()


@blueprint.get("/.well-known/nodeinfo")
@any_origin
def nodeinfo_links() -> dict[str, Any]:
    schema = "http://nodeinfo.diaspora.software/ns/schema/2.0"
    return {"links": [{"rel": schema, "href": f"{settings.issuer}/nodeinfo/2.0"}]}


@blueprint.get("/nodeinfo/2.0")
@any_origin
def nodeinfo() -> dict[str, Any]:
    return entities.nodeinfo()


@blueprint.errorhandler(InvalidInput)
@blueprint.errorhandler(InvalidRequest)
@blueprint.errorhandler(UserRequired)
def unprocessable(error: InvalidInput | InvalidRequest | UserRequired) -> Response:
    """Mastodon apps expect a 422, and show `error` to their user as it is."""
    if isinstance(error, InvalidInput):
        named = {WIRE_NAMES.get(name, name): text for name, text in error.problems.items()}
        error = InvalidInput(**named)
    message = error.summary if isinstance(error, InvalidInput) else error.description
    return make_response({"error": message}, 422)
