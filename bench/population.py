"""The users, apps and tokens that every server starts with.

Each value follows from a number, so that the load can name any of a million tokens without a list.
"""

import base64
import hashlib
from collections.abc import Iterator
from typing import NamedTuple

APPS = [f"bench-app-{number}" for number in range(10)]
# django-oauth-toolkit allows an app one grant type, so client credentials get an app of their own.
SERVICE = "bench-service"
SERVICE_SCOPE = "read"
SCOPES = ["openid", "profile", "email"]
CALLBACK = "https://app.example/callback"
APPROVALS_A_USER = 5
TOKENS_A_USER = 2 * APPROVALS_A_USER
ACCESS_SECONDS = 3600
# Of refresh tokens, and of every token that is there from the start.
LONG_SECONDS = 30 * 24 * 3600


class Approval(NamedTuple):
    """One user's consent to one app, with an access token and a refresh token."""

    number: int

    @property
    def user(self) -> int:
        return self.number // APPROVALS_A_USER

    @property
    def app(self) -> str:
        return APPS[(self.user + self.number % APPROVALS_A_USER) % len(APPS)]

    @property
    def is_for_refreshing(self) -> bool:
        """Kept apart, because a refresh in django-oauth-toolkit ends the access token."""
        return self.number % APPROVALS_A_USER == 0

    @property
    def access_token(self) -> str:
        return derive("pfa", self.number)

    @property
    def refresh_token(self) -> str:
        return derive("pfr", self.number)


def approvals(users: int) -> Iterator[Approval]:
    return map(Approval, range(users * APPROVALS_A_USER))


def as_data(users: int) -> dict[str, object]:
    """All of it, for a server that is not written in Python."""
    return {
        "users": [{"name": username(user), "email": email(user)} for user in range(users)],
        "approvals": [
            [username(item.user), item.app, item.access_token, item.refresh_token]
            for item in approvals(users)
        ],
        "settings": {
            "secrets": {app: secret_of(app) for app in (*APPS, SERVICE)},
            "service": SERVICE,
            "serviceScope": SERVICE_SCOPE,
            "scope": " ".join(SCOPES),
            "callback": CALLBACK,
            "accessSeconds": ACCESS_SECONDS,
            "longSeconds": LONG_SECONDS,
            "cookieKey": secret_of("cookies"),
        },
    }


def username(user: int) -> str:
    return f"user{user}"


def email(user: int) -> str:
    return f"user{user}@example.com"


def secret_of(app: str) -> str:
    return derive("secret", app)


def derive(prefix: str, seed: object) -> str:
    return f"{prefix}_{sha256_text(f'{prefix} {seed}')}"


def sha256_text(text: str) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).decode()[:43]
