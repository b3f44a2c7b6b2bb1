"""Forward authentication: a proxy asks whether to let a request through to another API."""

from oauth.errors import InvalidRequest
from oauth.requests import Call, resources
from oauth.requests.parameters import Parameters
from oauth.tokens import bearer, claims
from services import sources
from services.scopes import MAX_SCOPES


def check(original: Call, demands: Parameters) -> dict[str, str]:
    """Who is calling, if their token has every scope that the proxy demands."""
    scopes, named = demands.words("scope"), demands.get("resource")
    # Every app's every token would pass, which no operator means.
    if not scopes or len(scopes) > MAX_SCOPES:
        raise InvalidRequest("Name the scopes that the API needs, as scope")
    resource = resources.resolve(named) if named else None
    token = bearer.authenticate(original, resource=resource)
    # Anyone can register a client that gets tokens for itself, but only a registered API can
    # name the clients that it trusts.
    user = (
        token.user if resource and resources.registered([resource]) else bearer.require_user(token)
    )
    for scope in scopes:
        bearer.require_scope(token, scope)

    caller = {"Client-Id": token.client.client_id, "Scope": " ".join(token.scopes)}
    if user:
        caller["Sub"] = user.sub
        if claims.allows(token.scopes, *claims.PROFILE_SCOPES):
            caller["Username"] = user.username
            # A name can be that of another account, at the forum or here. This ID cannot.
            if user.source_id:
                caller["Forum-Id"] = sources.member_id(user)
    return caller
