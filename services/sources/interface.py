"""What the rest of Paifang may ask of a place where accounts come from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from core.i18n import N_, _
from core.serving.scheduler import Job
from core.settings import Settings
from models import User
from services.check_result import CheckResult
from services.errors import Conflict
from services.sources.details import Details

Change = Literal["name", "credentials", "password_reset", "groups", "xmoj"]
# Whether the limits on guessing allow a try at this account. None is a member who has none yet.
MayTry = Callable[[User | None], bool]


@dataclass(frozen=True, kw_only=True)
class Profile:
    """What a source says about one of its members."""

    id: str
    username: str
    email: str | None = None
    email_verified: bool = False
    groups: list[str] = field(default_factory=list)
    # None unless the operator has let the source decide it.
    is_admin: bool | None = None
    # When they joined, which tells them from a later holder of the same ID.
    joined: str | None = None
    # Changes with their password, and that ends their sign-ins here.
    fingerprint: str | None = None
    # What that becomes when the source hashes the same password anew, which is no change.
    next_fingerprint: str = ""
    xmoj_username: str | None = None
    details: Details = field(default_factory=Details)


class Source:
    """This base lets nobody in and lets nothing be changed. A source overrides what it can do."""

    # Stored with each of its accounts, as `User.source`.
    name: str | None
    badge = N_("Forum account")
    after_deletion = N_("Your account at the forum stays as it is.")
    # Whether `profile_of` would learn of a ban. If not, a passkey alone signs nobody in.
    can_be_asked = True

    def is_on(self) -> bool:
        return False

    def known_as(self, login: str) -> list[User]:
        """The accounts at which a password that comes with this name or email is a guess."""
        return []

    def check_password(self, login: str, password: str, may_try: MayTry) -> User | None:
        """The account whose password this is. Raises `Unavailable`, or `Barred` after any `ban`.

        Ask `may_try` just before each member is tried, and take as long for an unknown name.
        """
        return None

    def has_name(self, name: str) -> bool:
        """Whether sign-up must leave this name to a member, who may have no account yet."""
        return False

    def profile_of(self, user: User) -> Profile | None:
        """A member in good standing, or None if the account holds all that is known.

        Raises `Barred` for one whom the source keeps out, and `Conflict` for one that it lacks.
        """
        raise shut_out()

    def figures(self) -> Mapping[str, str]:
        """The keys of `User.standing` that it gives, with what each means if that is not plain."""
        return {}

    def changed_elsewhere(self) -> Mapping[Change, str]:
        """What is not changed here, and where it is. A profile overwrites the email and groups."""
        return {
            "name": N_("Your name comes from the forum. Change it there."),
            "credentials": N_("Your password and email belong to the forum. Change them there."),
            "password_reset": N_("This account's password belongs to the forum. Reset it there."),
            "groups": N_("This account's groups come from the forum. Change them there."),
        }

    def jobs(self, settings: Settings) -> Iterable[Job]:
        """What ends a banned member's access between sign-ins."""
        return []

    def diagnose(self, settings: Settings, *, has_database: bool) -> Iterable[CheckResult]:
        """Its part of `paifang doctor`."""
        return []


def shut_out() -> Conflict:
    return Conflict(_("This account is disabled or banned."))
