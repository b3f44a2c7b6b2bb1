"""Parameters that a client put in the query of its POST, as some Mastodon apps do."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy

from oauth.clients import client_auth
from oauth.errors import ProtocolError, hints
from oauth.requests import ClientRequest
from services import apps

# Anything else in a query is the caller's own business, such as a mark for its proxy.
NAMES = (
    *("grant_type", "response_type", "client_id", "client_secret", "client_assertion"),
    *("code", "code_verifier", "redirect_uri", "refresh_token", "device_code", "token"),
    *("scope", "resource", "audience"),
)


def admit(request: ClientRequest) -> None:
    """Read them too, if the client is one that may send them there."""
    if misplaced := _misplaced(request):
        client = apps.find_snapshot(named_client(request) or "")
        if client and client.parameters_in_query:
            request.payload = request.payload.with_defaults(misplaced)


def explain(request: ClientRequest, error: ProtocolError) -> None:
    """Tell a refused caller what was not read."""
    if misplaced := _misplaced(request):
        error.description += f". These belong in the body, not in the query: {', '.join(misplaced)}"
        error.hint = hints.PARAMETERS_IN_QUERY


def named_client(request: ClientRequest) -> str | None:
    """The client that the request names, wherever it does so. This proves nothing."""
    whole = copy(request)
    whole.payload = request.payload.with_defaults(_misplaced(request))
    with suppress(ProtocolError):
        return client_auth.read_credentials(whole).client_id
    return None


def _misplaced(request: ClientRequest) -> Mapping[str, Sequence[str]]:
    return {
        name: values
        for name, values in request.query.items()
        if name in NAMES and name not in request.payload
    }
