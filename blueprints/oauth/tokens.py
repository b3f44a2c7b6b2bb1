"""The endpoints that an app calls directly."""

from typing import Any

from flask import request
from flask.typing import ResponseReturnValue

from blueprints.web.cors import any_origin
from blueprints.web.flask_overrides import current_request
from blueprints.web.json import JsonBlueprint, body_parameters, current_call
from oauth import server
from oauth.endpoints.grants import Reply
from oauth.requests import ClientRequest
from oauth.tokens import bearer

blueprint = JsonBlueprint("tokens", __name__)


@blueprint.post("/oauth2/token")
@blueprint.post("/oauth/token")
@any_origin
def token() -> ResponseReturnValue:
    return respond(server.token(_client_request()))


@blueprint.post("/oauth/par")
@any_origin
def push() -> ResponseReturnValue:
    return respond(server.push(_client_request()))


@blueprint.post("/oauth/device_authorization")
@any_origin
def start_device() -> ResponseReturnValue:
    return respond(server.start_device(_client_request()))


@blueprint.post("/oauth2/revoke")
@blueprint.post("/oauth/revoke")
@any_origin
def revoke() -> ResponseReturnValue:
    sent = _client_request()
    # From any client: the 200 that it gets must not leave a token in the query alive.
    sent.payload = sent.payload.with_defaults({"token": request.args.getlist("token")})
    return respond(server.revoke(sent))


@blueprint.post("/oauth2/introspect")
@blueprint.post("/oauth/introspect")
def introspect() -> ResponseReturnValue:
    return respond(server.introspect(_client_request()))


@blueprint.route("/oauth2/userinfo", methods=["GET", "POST"])
@blueprint.route("/oauth/userinfo", methods=["GET", "POST"])
@any_origin
def userinfo() -> dict[str, Any]:
    in_body = body_parameters().get("access_token") if request.method == "POST" else None
    return bearer.userinfo(bearer.authenticate(current_call(), from_form=in_body))


def respond(reply: Reply) -> ResponseReturnValue:
    # Authlib's headers say only that this is JSON and not to be stored, as every reply here does.
    status, body, _headers = reply
    return body if status == 200 else (body, status)


def _client_request() -> ClientRequest:
    sent = current_request()
    query = sent.args.to_dict(flat=False) if sent.query_string else None
    return ClientRequest(body_parameters(), current_call(), query=query)
