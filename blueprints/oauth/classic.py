"""The token route of classic BBS clients. Their `/auth/auth` is in `authorize`."""

from flask import abort, request
from flask.typing import ResponseReturnValue

from blueprints.oauth.tokens import respond
from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint, body_values, current_call
from oauth import server
from oauth.requests import ClientRequest, TokenRules
from oauth.requests.parameters import Parameters

RULES = TokenRules(grant_types=("authorization_code", "refresh_token"), needs_secret=True)

blueprint = JsonBlueprint("classic", __name__)


@blueprint.route("/auth/token", methods=["GET", "POST"])
@any_origin
def token() -> ResponseReturnValue:
    # Flask answers HEAD as GET, which would spend the code and throw the token away.
    if request.method == "HEAD":
        abort(405, valid_methods=["GET", "POST"])
    sent = request.args.to_dict(flat=False)
    if request.method == "POST":
        for name, values in body_values().items():
            sent.setdefault(name, []).extend(values)
    return respond(server.token(ClientRequest(Parameters(sent), current_call(), RULES)))
