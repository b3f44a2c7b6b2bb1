"""What the rest of Paifang may ask of a kind of provider."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from core.i18n import _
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
    # Up to 500 characters.
    realm: str
    # Up to 255. Case matters.
    subject: str


@dataclass(frozen=True, kw_only=True)
class Person:
    """Whom a provider vouches for. The text is cleaned, bounded and fit to store."""

    # Any of them finds the person. The narrowest is first.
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

    def __init__(self, message: str, *, detail: str = "", field: str = "") -> None:
        super().__init__(message)
        # For an admin: the cause in sentences, and the setting that is at fault if one is.
        self.detail = detail
        self.field = field


class Setting(NamedTuple):
    """A field of `Upstream`, in the provider's words. The texts are translated when shown."""

    name: str
    label: str
    hint: str = ""
    is_required: bool = False
    is_advanced: bool = False


class Kind(ABC):
    # These texts too are translated when shown.
    label: str
    # Where the admin registers this site, if that is one place for everybody, and what to do there.
    register_url: str = ""
    how_to_register: str
    # The provider asks for the callback's host name, and not for the whole of it.
    registers_host = False
    # What its form asks for, besides `id`, `name`, `group` and `group_days`.
    settings: tuple[Setting, ...]

    def title(self, upstream: Upstream) -> str:
        """What its button calls it, in the reader's language."""
        return upstream.name or _(self.label)

    def origin(self, upstream: Upstream) -> str:
        """Changes when the keys that it gave before stop matching, and not with a new secret."""
        return f"{upstream.kind} {upstream.issuer or upstream.url}"

    def realms(self, upstream: Upstream) -> list[str]:
        """Where it takes only some apps or tenants of its origin: a person needs a key in one."""
        return []

    def suits(self, upstream: Upstream, user_agent: str) -> bool:
        """Whether it can work in this browser. If not, `hint` says why, as `sign_in_url` does."""
        return True

    def is_at_home(self, upstream: Upstream, user_agent: str) -> bool:
        """Whether this browser is the provider's own, where its button is the easiest way in."""
        return False

    def hint(self, upstream: Upstream, user_agent: str) -> str:
        """What someone with this browser should know before they press its button."""
        return ""

    @abstractmethod
    def sign_in_url(self, upstream: Upstream, visit: Visit) -> str:
        """Raises `Failed`."""

    @abstractmethod
    def person_in(self, upstream: Upstream, visit: Visit, reply: Mapping[str, str]) -> Person:
        """Asked once, with the callback's query. Raises `Declined` or `Failed`."""

    @abstractmethod
    def check(self, upstream: Upstream, callback: str) -> Iterable[CheckResult]:
        """What can be learnt of the set-up with no browser."""
