"""Authlib's server, with our grants and endpoints. Every URL family calls the functions here."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, cast

from authlib.oauth2 import AuthorizationServer

from models import Client
from oauth.authorization import checks, device, pushed
from oauth.clients import client_auth
from oauth.endpoints import grants, query_parameters
from oauth.endpoints.grants import Reply
from oauth.endpoints.introspection import IntrospectionEndpoint
from oauth.endpoints.revocation import RevocationEndpoint
from oauth.errors import AuthorizationPending, ProtocolError, UnsupportedGrantType, hints, refusals
from oauth.requests import ClientRequest, dpop
from services.apps.app_details import DEVICE_GRANT


class Server(AuthorizationServer):
    def get_token_grant(self, request: ClientRequest) -> Any:
        offered = request.rules.grant_types
        if request.payload.require("grant_type") not in offered:
            raise UnsupportedGrantType(
                f"grant_type must be one of: {', '.join(offered)}", hint=hints.GRANT_TYPE_UNKNOWN
            )
        return super().get_token_grant(request)

    def authenticate_client(self, request: ClientRequest, *_: object) -> Client:
        # Authlib's own takes a wrong Basic secret for none, and lets a public client through.
        return client_auth.authenticate(request, needs_secret=request.rules.needs_secret)

    def create_oauth2_request(self, request: ClientRequest) -> ClientRequest:
        return request

    def handle_response(self, status: int, body: dict[str, Any], headers: Any) -> Reply:
        return status, body, headers

    def handle_error_response(self, request: ClientRequest, error: ProtocolError) -> NoReturn:
        raise error

    def send_signal(self, name: str, *args: object, **kwargs: object) -> None:
        """Nothing listens."""


_server = Server()
_server.register_grant(grants.AuthorizationCodeGrant)
_server.register_grant(grants.RefreshTokenGrant)
_server.register_grant(grants.ClientCredentialsGrant)
_server.register_grant(grants.DeviceCodeGrant)
_server.register_endpoint(RevocationEndpoint)
_server.register_endpoint(IntrospectionEndpoint)


def token(request: ClientRequest) -> Reply:
    with _reporting("token", request):
        query_parameters.admit(request)
        return cast(Reply, _server.create_token_response(request))


def revoke(request: ClientRequest) -> Reply:
    with _reporting("revocation", request):
        query_parameters.admit(request)
        return cast(Reply, _server.create_endpoint_response("revocation", request))


def introspect(request: ClientRequest) -> Reply:
    with _reporting("introspection", request):
        return cast(Reply, _server.create_endpoint_response("introspection", request))


def push(request: ClientRequest) -> Reply:
    """RFC 9126 §2."""
    with _reporting("par", request):
        client = client_auth.authenticate(request, needs_secret=False)
        dialect = checks.Dialect(is_pushed=True, proven_key=dpop.proven_key(request.call))
        authorization = checks.check_for(client, request.payload, dialect)
        return 201, {"request_uri": pushed.add(authorization), "expires_in": pushed.LIFETIME}, []


def start_device(request: ClientRequest) -> Reply:
    """RFC 8628 §3.1."""
    with _reporting("device", request):
        client = client_auth.authenticate(request, needs_secret=False)
        grants.require_grant_type(client, DEVICE_GRANT)
        authorization = checks.check_device_request(request.payload, client)
        return 200, device.begin(authorization), []


@contextmanager
def _reporting(endpoint: str, request: ClientRequest) -> Iterator[None]:
    try:
        yield
    except AuthorizationPending:
        raise  # The ordinary answer to a poll, and no fault of the app.
    except ProtocolError as error:
        query_parameters.explain(request, error)
        refusals.report(endpoint, query_parameters.named_client(request), error)
        raise
