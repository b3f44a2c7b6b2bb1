"""OpenID Connect Back-Channel Logout: tells apps of the sign-ins that have ended."""

import secrets

from core.outbound import untrusted
from core.outbound.http_client import Failed
from core.storage.database import release_connection
from models import Client, Delivery, DeliveryKind
from oauth.errors import LogoutUndelivered, hints, refusals
from oauth.tokens import issuing
from services.outbox import Courier, Undelivered
from services.tokens import signing_keys

EVENT = "http://schemas.openid.net/event/backchannel-logout"
TOKEN_LIFETIME = 120


def _deliver(notice: Delivery) -> None:
    client = notice.client
    if not (client and client.is_active and client.backchannel_logout_uri):
        return
    try:
        _post(client.backchannel_logout_uri, _logout_token(client, **notice.payload))
    except Undelivered as failure:
        error = LogoutUndelivered(f"The logout notice met {failure}", hint=hints.LOGOUT_UNDELIVERED)
        refusals.report("logout", client.client_id, error)
        raise


JOB = Courier(DeliveryKind.LOGOUT, _deliver, (15, 60, 300, 1800, 7200), at_once=8).job(seconds=2)


def _logout_token(client: Client, sub: str, sid: str) -> str:
    claims = {
        **issuing.validity(TOKEN_LIFETIME),
        "aud": client.client_id,
        "jti": secrets.token_urlsafe(16),
        "sub": sub,
        "sid": sid,
        "events": {EVENT: {}},
    }
    return signing_keys.sign(claims, "logout+jwt", client.id_token_algorithm)


def _post(url: str, token: str) -> None:
    release_connection()
    try:
        status = untrusted.post_form(url, {"logout_token": token})
    except Failed as failure:
        raise Undelivered(str(failure)) from None
    if not 200 <= status < 300:
        raise Undelivered(f"HTTP status {status}", is_permanent=status < 500 and status != 429)
