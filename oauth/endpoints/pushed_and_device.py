"""Authorization requests that a client sends straight to us, before any browser comes."""

from typing import Any

from core.runtime import settings
from oauth.authorization import checks, device, pushed
from oauth.clients import client_auth
from oauth.endpoints.grants import require_grant_type
from oauth.requests import ClientRequest, dpop
from services.apps.app_details import DEVICE_GRANT


def push(request: ClientRequest) -> dict[str, Any]:
    """RFC 9126 §2."""
    client = client_auth.authenticate(request, needs_secret=False)
    dialect = checks.Dialect(is_pushed=True, proven_key=dpop.proven_key(request.call))
    authorization = checks.check_for(client, request.payload, dialect)
    return {"request_uri": pushed.add(authorization), "expires_in": pushed.LIFETIME}


def start_device(request: ClientRequest) -> dict[str, Any]:
    """RFC 8628 §3.1 and §3.2."""
    client = client_auth.authenticate(request, needs_secret=False)
    require_grant_type(client, DEVICE_GRANT)
    authorization = checks.check_device_request(request.payload, client)
    device_code, page = device.begin(authorization), f"{settings.issuer}/device"
    return {
        "device_code": device_code,
        "user_code": authorization.user_code,
        "verification_uri": page,
        "verification_uri_complete": f"{page}?user_code={authorization.user_code}",
        "expires_in": device.LIFETIME,
        "interval": device.INTERVAL,
    }
