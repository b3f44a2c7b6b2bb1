"""The endpoints that an app or a proxy calls directly, under each family's URL."""

from typing import Any
from urllib.parse import quote

from flask import abort, request
from flask.typing import ResponseReturnValue

from blueprints.web.cors import any_origin
from blueprints.web.flask_overrides import current_request
from blueprints.web.json import JsonBlueprint, body_parameters, body_values, current_call
from oauth import server
from oauth.endpoints import forward_auth
from oauth.endpoints.grants import Reply
from oauth.requests import Call, ClientRequest, TokenRules
from oauth.requests.parameters import Parameters
from oauth.tokens import bearer

CLASSIC = TokenRules(
    grant_types=("authorization_code", "refresh_token"), needs_secret=True, allows_leniency=True
)

blueprint = JsonBlueprint("tokens", __name__)


@blueprint.post("/oauth2/token")
@blueprint.post("/oauth/token")
@any_origin
def token() -> ResponseReturnValue:
    return _respond(server.token(_client_request()))


@blueprint.route("/auth/token", methods=["GET", "POST"])
@any_origin
def classic_token() -> ResponseReturnValue:
    # Flask answers HEAD as GET, which would spend the code and throw the token away.
    if request.method == "HEAD":
        abort(405, valid_methods=["GET", "POST"])
    sent = request.args.to_dict(flat=False)
    if request.method == "POST":
        for name, values in body_values().items():
            sent.setdefault(name, []).extend(values)
    return _respond(server.token(ClientRequest(Parameters(sent), current_call(), CLASSIC)))


@blueprint.post("/oauth/par")
@any_origin
def push() -> ResponseReturnValue:
    return _respond(server.push(_client_request()))


@blueprint.post("/oauth/device_authorization")
@any_origin
def start_device() -> ResponseReturnValue:
    return _respond(server.start_device(_client_request()))


@blueprint.post("/oauth2/revoke")
@blueprint.post("/oauth/revoke")
@any_origin
def revoke() -> ResponseReturnValue:
    sent = _client_request()
    # From any client: the 200 that it gets must not leave a token in the query alive.
    sent.payload = sent.payload.with_defaults({"token": request.args.getlist("token")})
    return _respond(server.revoke(sent))


@blueprint.post("/oauth2/introspect")
@blueprint.post("/oauth/introspect")
def introspect() -> ResponseReturnValue:
    return _respond(server.introspect(_client_request()))


@blueprint.route("/oauth2/userinfo", methods=["GET", "POST"])
@blueprint.route("/oauth/userinfo", methods=["GET", "POST"])
@any_origin
def userinfo() -> dict[str, Any]:
    in_body = body_parameters().get("access_token") if request.method == "POST" else None
    return bearer.userinfo(bearer.authenticate(current_call(), from_form=in_body))


@blueprint.get("/oauth/forward-auth")
def check_for_proxy() -> ResponseReturnValue:
    sent = request.headers
    original = Call(
        sent.get("X-Original-Method", ""),
        sent.get("X-Original-URL", "").partition("?")[0],
        sent.get("Authorization"),
        sent.get("DPoP"),
    )
    caller = forward_auth.check(original, Parameters(request.args.to_dict(flat=False)))
    # A header holds only ASCII, and a name may be in any language.
    return "", 204, {f"X-Auth-{name}": quote(text, safe=" :/") for name, text in caller.items()}


def _respond(reply: Reply) -> ResponseReturnValue:
    # Authlib's headers say only that this is JSON and not to be stored, as every reply here does.
    status, body, _headers = reply
    return body if status == 200 else (body, status)


def _client_request() -> ClientRequest:
    sent = current_request()
    query = sent.args.to_dict(flat=False) if sent.query_string else None
    return ClientRequest(body_parameters(), current_call(), query=query)
