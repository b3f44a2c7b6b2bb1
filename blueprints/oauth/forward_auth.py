from urllib.parse import quote

from flask import request
from flask.typing import ResponseReturnValue

from blueprints.web.json import JsonBlueprint
from oauth.endpoints import forward_auth
from oauth.requests import Call
from oauth.requests.parameters import Parameters

blueprint = JsonBlueprint("forward_auth", __name__)


@blueprint.get("/oauth/forward-auth")
def check() -> ResponseReturnValue:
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
