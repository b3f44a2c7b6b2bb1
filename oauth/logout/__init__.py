"""OpenID Connect RP-Initiated Logout: an app asks that its user be signed out here too."""

from dataclasses import dataclass

from core.storage.records import Records
from models import SignIn
from oauth.authorization.reply import with_query
from oauth.authorization.request import PENDING_LIFETIME
from oauth.errors import InvalidRequest, UnknownClient, hints, refusals
from oauth.requests.parameters import Parameters
from oauth.tokens import issuing
from services import apps
from services.apps import redirect_uris
from services.errors import TooManyAttempts
from services.sign_in import sign_ins


@dataclass(frozen=True)
class Logout:
    app_name: str | None
    # The sign-in that the app's ID token came from.
    sid: str | None
    return_url: str | None

    def needs_confirmation(self, sign_in: SignIn) -> bool:
        """Without proof that the request is about this sign-in, any link could end it."""
        return self.sid != sign_in.sid


waiting = Records(Logout, prefix="out", lifetime=PENDING_LIFETIME)


def begin(parameters: Parameters) -> tuple[str | None, str | None]:
    """Check a request. Returns the handle under which it waits, and its client ID."""
    client_id, hint = parameters.get("client_id"), parameters.get("id_token_hint")
    claims = issuing.read_id_token(hint) if hint else {}
    with refusals.reporting("logout", client_id or claims.get("aud")):
        if hint and (not claims or client_id not in (None, claims["aud"])):
            raise InvalidRequest(
                "id_token_hint is not an ID token issued to this client", hint=hints.BAD_ID_TOKEN
            )
        logout = _check(client_id or claims.get("aud"), claims.get("sid"), parameters)
    # A sign-in at an operator's own front end has no cookie here, by which to find it later.
    if logout.sid:
        sign_ins.end_console_token(logout.sid)
    try:
        handle = waiting.add(logout)
    except TooManyAttempts:
        handle = None  # Nobody is kept from signing out: the person will be asked instead.
    return handle, client_id or claims.get("aud")


def _check(client_id: str | None, sid: str | None, parameters: Parameters) -> Logout:
    uri, state = parameters.get("post_logout_redirect_uri"), parameters.get("state")
    if client_id is None:
        if uri:
            raise InvalidRequest("post_logout_redirect_uri needs client_id or id_token_hint")
        return Logout(None, None, None)
    client = apps.find_active(client_id)
    if client is None:
        raise UnknownClient
    if uri and not redirect_uris.matches(client.post_logout_redirect_uris, uri):
        raise InvalidRequest(
            "post_logout_redirect_uri is not registered for this client",
            hint=hints.LOGOUT_URI_UNKNOWN,
        )
    return Logout(client.name, sid, with_query(uri, {"state": state}) if uri and state else uri)
