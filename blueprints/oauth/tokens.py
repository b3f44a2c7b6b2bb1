"""The endpoints that an app calls directly."""

from typing import Any

from flask import request
from flask.typing import ResponseReturnValue

from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint, body_parameters, body_values, current_call
from oauth import bearer, server
from oauth.grants import Reply
from oauth.parameters import Parameters
from oauth.requests import ClientRequest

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
    # A token in the query is wrong, but the 200 that it gets must not leave it alive.
    sent = {"token": request.args.getlist("token"), **body_values()}
    return respond(server.revoke(ClientRequest(Parameters(sent), current_call())))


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
    return ClientRequest(body_parameters(), current_call())
