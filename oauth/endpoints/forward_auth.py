"""Forward authentication: a proxy asks whether to let a request through to another API."""

from core.runtime import settings
from models import User
from oauth.errors import InvalidRequest
from oauth.requests import Call, resources
from oauth.requests.parameters import Parameters
from oauth.tokens import bearer, claims
from services.scopes import MAX_SCOPES
from services.sources.discourse import source as discourse
from services.sources.forums import identity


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
                caller["Forum-Id"] = _forum_id(user)
    return caller


def _forum_id(user: User) -> str:
    """Every source numbers its members from 1, so only one source's IDs can go bare."""
    main = identity.SOURCE if settings.forum or not discourse.configured() else discourse.SOURCE
    return f"{user.source_id}" if user.source == main else f"{user.source}:{user.source_id}"
