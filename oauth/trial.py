"""A developer's trial of their own app: the real checks and grants, with each step written down.

Only the developer's own account can approve it. Its tokens are never shown whole, and are revoked
at the end, so it cannot be used to get anyone's token.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from authlib.oauth2.rfc7636 import create_s256_code_challenge
from joserfc import jwt
from joserfc.jwk import ECKey

from core import clock, crypto
from core.i18n import N_
from core.runtime import settings
from core.storage.records import Records
from models import Client, User
from oauth import server
from oauth.authorization import checks
from oauth.authorization.request import PENDING_LIFETIME, AuthorizationRequest
from oauth.endpoints.grants import Reply
from oauth.errors import ProtocolError
from oauth.requests import Call, ClientRequest
from oauth.requests.parameters import Parameters
from oauth.tokens import bearer
from services.tokens import grants

CREDENTIALS = ("code", "code_verifier", "access_token", "refresh_token", "id_token", "token")


@dataclass(frozen=True)
class Trial:
    client_id: str
    sub: str
    redirect_uri: str
    scopes: list[str]
    had_grant: bool
    verifier: str = field(default_factory=lambda: crypto.new_token("pkce"))

    def authorization_parameters(self, state: str) -> dict[str, str]:
        return {
            "response_type": "code",
            "client_id": self.client_id,
            "redirect_uri": self.redirect_uri,
            "scope": " ".join(self.scopes),
            "state": state,
            "prompt": "consent",
            "code_challenge": create_s256_code_challenge(self.verifier),
            "code_challenge_method": "S256",
        }


@dataclass(frozen=True)
class Step:
    title: str
    request_line: str
    sent: dict[str, Any]
    status: int
    received: dict[str, Any]

    @property
    def received_text(self) -> str:
        return json.dumps(self.received, indent=2, ensure_ascii=False)


_trials = Records(Trial, prefix="try", lifetime=PENDING_LIFETIME)


def begin(user: User, client: Client, redirect_uri: str, scopes: list[str]) -> tuple[Trial, str]:
    """Returns the trial and its ID, which is also its `state`."""
    had_grant = grants.find(user, client) is not None
    trial = Trial(client.client_id, user.sub, redirect_uri, scopes, had_grant)
    return trial, _trials.add(trial)


def find(state: str, user: User, client: Client) -> Trial | None:
    trial = _trials.find(state)
    return trial if trial and (trial.sub, trial.client_id) == (user.sub, client.client_id) else None


def authorization(trial: Trial, state: str) -> AuthorizationRequest:
    dialect = checks.Dialect(extra_redirect_uri=trial.redirect_uri, is_pushed=True)
    request = checks.check_request(_parameters(trial.authorization_parameters(state)), dialect)
    request.expected_sub, request.is_trial = trial.sub, True
    return request


def authorization_step(trial: Trial, state: str, callback: dict[str, str]) -> Step:
    sent = trial.authorization_parameters(state)
    title = N_("Ask the user")
    return Step(title, "GET /oauth/authorize", sent, 303, _masked(callback))


class Run:
    """The calls that the app's server would make."""

    def __init__(self, trial: Trial, secret: str, *, with_dpop: bool) -> None:
        self._key = ECKey.generate_key() if with_dpop else None
        self.trial, self.steps = trial, list[Step]()
        self._credentials = {"client_id": trial.client_id}
        if secret:
            self._credentials["client_secret"] = secret

    @property
    def succeeded(self) -> bool:
        return all(step.status == 200 for step in self.steps)

    def with_code(self, code: str, user: User, client: Client) -> None:
        tokens = self._token(
            N_("Exchange the code for tokens"),
            grant_type="authorization_code",
            code=code,
            redirect_uri=self.trial.redirect_uri,
            code_verifier=self.trial.verifier,
        )
        if "access_token" not in tokens:
            return
        self._step(
            N_("Ask who signed in"),
            "GET /oauth/userinfo",
            {"Authorization": f"{tokens['token_type']} {_shortened(tokens['access_token'])}"},
            lambda: bearer.userinfo(
                bearer.authenticate(self._call("GET", "/oauth/userinfo", tokens["access_token"]))
            ),
        )
        if refresh_token := tokens.get("refresh_token"):
            self._token(N_("Refresh"), grant_type="refresh_token", refresh_token=refresh_token)
        self._revoke(refresh_token or tokens["access_token"])
        if not self.trial.had_grant and (grant := grants.find(user, client)):
            grants.revoke(user, grant.id)

    def with_client_credentials(self) -> None:
        scope = " ".join(self.trial.scopes)
        tokens = self._token(N_("Get a token"), grant_type="client_credentials", scope=scope)
        if "access_token" in tokens:
            self._revoke(tokens["access_token"])

    def _token(self, title: str, **fields: str) -> dict[str, Any]:
        return self._post(title, "/oauth/token", server.token, fields)

    def _revoke(self, token: str) -> None:
        self._post(N_("Revoke the tokens"), "/oauth/revoke", server.revoke, {"token": token})

    def _post(
        self, title: str, path: str, call: Callable[[ClientRequest], Reply], fields: dict[str, str]
    ) -> dict[str, Any]:
        sent = fields | self._credentials
        request = ClientRequest(_parameters(sent), self._call("POST", path))
        return self._step(title, f"POST {path}", sent, lambda: call(request)[1])

    def _call(self, method: str, path: str, access_token: str | None = None) -> Call:
        url = settings.issuer + path
        if self._key is None:
            return Call(method, url, access_token and f"Bearer {access_token}")
        claims = {"htm": method, "htu": url, "iat": clock.now(), "jti": crypto.new_token("jti")}
        if access_token:
            claims["ath"] = create_s256_code_challenge(access_token)
        header = {"typ": "dpop+jwt", "alg": "ES256", "jwk": self._key.as_dict(private=False)}
        proof = jwt.encode(header, claims, self._key)
        return Call(method, url, access_token and f"DPoP {access_token}", proof)

    def _step(
        self, title: str, line: str, sent: dict[str, str], call: Callable[[], dict[str, Any]]
    ) -> dict[str, Any]:
        try:
            status, received = 200, call()
        except ProtocolError as error:
            status, received = error.status_code, error.fields()
        self.steps.append(Step(title, line, _masked(sent), status, _masked(received)))
        return received


def _parameters(values: dict[str, str]) -> Parameters:
    return Parameters({name: [value] for name, value in values.items()})


def _masked(values: dict[str, Any]) -> dict[str, Any]:
    masks = {name: _shortened(values[name]) for name in CREDENTIALS if name in values}
    return values | masks | ({"client_secret": "…"} if "client_secret" in values else {})


def _shortened(credential: str) -> str:
    return f"{credential[:8]}…"
