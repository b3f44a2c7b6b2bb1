"""What the rest of Paifang may ask of a kind of provider."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from core.settings.upstreams import Upstream
from services.check_result import CheckResult
from services.errors import ServiceError


@dataclass(frozen=True, kw_only=True)
class Visit:
    """One trip to a provider. It is the same on the way there and on the way back."""

    # Letters and digits. It comes back in the callback's query, as `state`, from every kind.
    state: str
    callback: str
    nonce: str
    code_verifier: str
    user_agent: str
    began_at: datetime
    # A session that the browser already has at the provider is not enough.
    is_again: bool = False


class Key(NamedTuple):
    """One lasting name for a person."""

    # Within what the subject is unique: an issuer, a server, or one app at a provider.
    realm: str
    subject: str


@dataclass(frozen=True, kw_only=True)
class Person:
    """Whom a provider vouches for. The text is cleaned, bounded and fit to store."""

    # Any of them finds the person.
    keys: tuple[Key, ...]
    # A login name there, if it has one, and what they call themselves.
    username: str = ""
    name: str = ""
    email: str | None = None
    email_verified: bool = False
    # The provider could have asked who they are, and only found a session.
    is_secondhand: bool = False


class Declined(ServiceError):
    """The person said no at the provider."""


class Failed(ServiceError):
    """The provider is down, slow or said no. The message is for a member, and holds no secret."""


class Kind(ABC):
    @abstractmethod
    def title(self, upstream: Upstream) -> str:
        """What its button calls it, in the reader's language."""

    @abstractmethod
    def sign_in_url(self, upstream: Upstream, visit: Visit) -> str:
        """Raises `Failed`."""

    @abstractmethod
    def person_in(self, upstream: Upstream, visit: Visit, reply: Mapping[str, str]) -> Person:
        """Asked once, with the callback's query. Raises `Declined` or `Failed`."""

    @abstractmethod
    def check(self, upstream: Upstream, callback: str) -> Iterable[CheckResult]:
        """What can be learnt of the set-up with no browser."""
