"""What the load does, and which replies count. It is the same for every server."""

import base64
import json
import random
import secrets
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs, quote, urlsplit

from bench import population, wire
from bench.load import Failed, Operation, Scenario
from bench.population import APPS, CALLBACK, SERVICE, SERVICE_SCOPE, Approval

NAMES = ("issue", "introspect", "userinfo", "refresh", "flow")
CHAIN_LENGTH = 10
MAX_REDIRECTS = 5

_REDIRECT_URI = f"redirect_uri={quote(CALLBACK, safe='')}"
_SCOPE = f"scope={'+'.join(population.SCOPES)}"
_BASIC = {
    app: "Authorization: Basic "
    + base64.b64encode(f"{app}:{population.secret_of(app)}".encode()).decode()
    for app in (*APPS, SERVICE)
}


@dataclass(frozen=True)
class Paths:
    authorize: str
    token: str
    introspect: str
    userinfo: str


class Scenarios:
    """The callers of one server. `cookies` holds each user's, as a `Cookie` header does."""

    def __init__(self, port: int, paths: Paths, cookies: list[str]) -> None:
        self.port, self.paths, self.cookies = port, paths, cookies
        self._random = random.Random(0)
        fresh = [item for item in population.approvals(len(cookies)) if item.is_for_refreshing]
        self._random.shuffle(fresh)
        # Each with its app, its newest refresh token and how many refreshes led to that.
        self._chains = deque((item.app, item.refresh_token, 0) for item in fresh)

    def named(self, name: str) -> Scenario:
        scenario: Scenario = getattr(self, name)
        return scenario

    def empty(self) -> Operation:
        reply = yield wire.get(self.port, "/")
        if reply.status != 200:
            raise Failed(f"status {reply.status}")

    def issue(self) -> Operation:
        body = f"grant_type=client_credentials&scope={SERVICE_SCOPE}"
        accept((yield self._token_request(SERVICE, body)), "access_token")

    def introspect(self, except_app: str = "") -> Operation:
        approval = self._any_approval(except_app)
        body = f"token={approval.access_token}"
        reply = yield wire.post(self.port, self.paths.introspect, _BASIC[approval.app], body)
        accept(reply, "active")

    def userinfo(self) -> Operation:
        approval = self._any_approval()
        header = f"Authorization: Bearer {approval.access_token}"
        claims = accept((yield wire.get(self.port, self.paths.userinfo, header)), "sub", "name")
        if claims.get("email") != population.email(approval.user):
            raise Failed("not this user's email")

    def refresh(self) -> Operation:
        if not self._chains:
            raise SystemExit("No refresh chain is left: each has failed, or is in use.")
        app, token, length = self._chains.popleft()
        reply = yield self._token_request(app, f"grant_type=refresh_token&refresh_token={token}")
        successor = accept(reply, "access_token", "refresh_token", "id_token")["refresh_token"]
        if successor == token:
            raise Failed("the refresh token was not rotated")
        # A chain goes on for a while and then makes way, so that the load covers many users.
        rejoin = self._chains.appendleft if (length + 1) % CHAIN_LENGTH else self._chains.append
        rejoin((app, successor, length + 1))

    def flow(self) -> Operation:
        approval, verifier = self._any_approval(), secrets.token_urlsafe(32)
        state = secrets.token_hex(8)
        path = (
            f"{self.paths.authorize}?response_type=code&client_id={approval.app}&{_REDIRECT_URI}"
            f"&{_SCOPE}&state={state}&nonce={secrets.token_hex(8)}"
            f"&code_challenge={population.sha256_text(verifier)}&code_challenge_method=S256"
        )
        answer = yield from self._browse(path, self.cookies[approval.user])
        if "code" not in answer or answer.get("state") != [state]:
            raise Failed(f"no code for this state: {answer.get('error')}")
        body = f"grant_type=authorization_code&code={quote(answer['code'][0])}&{_REDIRECT_URI}"
        reply = yield self._token_request(approval.app, f"{body}&code_verifier={verifier}")
        accept(reply, "access_token", "refresh_token", "id_token")

    def _browse(
        self, path: str, cookies: str
    ) -> Generator[bytes, wire.Reply, dict[str, list[str]]]:
        """Follow redirects until one leads to the app. Returns what that one carries."""
        jar = {pair.partition("=")[0]: pair for pair in cookies.split("; ")}
        for _ in range(MAX_REDIRECTS):
            headers = f"Accept: text/html\r\nCookie: {'; '.join(jar.values())}"
            reply = yield wire.get(self.port, path, headers)
            location = reply.header("location")
            if reply.status not in (302, 303):
                raise Failed(f"status {reply.status} from {path.partition('?')[0]}")
            target = urlsplit(location)
            if location.startswith(f"{CALLBACK}?"):
                return parse_qs(target.query)
            for name, value in reply.headers:
                if name == "set-cookie":
                    jar[value.partition("=")[0]] = value.partition(";")[0]
            path = f"{target.path}?{target.query}"
        raise Failed("too many redirects")

    def _any_approval(self, except_app: str = "") -> Approval:
        count = len(self.cookies) * population.APPROVALS_A_USER
        while True:
            approval = Approval(self._random.randrange(count))
            if not approval.is_for_refreshing and approval.app != except_app:
                return approval

    def _token_request(self, app: str, body: str) -> bytes:
        return wire.post(self.port, self.paths.token, _BASIC[app], body)


def accept(reply: wire.Reply, *required: str) -> dict[str, Any]:
    """The JSON of a 200 in which no required member is absent, empty or false."""
    try:
        body: dict[str, Any] = json.loads(reply.body)
    except ValueError:
        raise Failed(f"status {reply.status}, not JSON") from None
    if reply.status != 200:
        raise Failed(f"status {reply.status}, {body.get('error')}")
    for name in required:
        if not body.get(name):
            raise Failed(f"not {name}" if name in body else f"no {name}")
    return body
