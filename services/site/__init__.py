"""The site settings that an admin changes while the server runs."""

from dataclasses import asdict, dataclass, field, replace
from typing import Literal

from sqlalchemy import select

from core.storage.database import db, insert_if_new
from models import SiteSetting, User
from services import audit
from services.permissions import require_admin
from services.site import images
from services.tokens import access
from services.validation import line_problem, raise_problems, range_problem

MAX_NAME_LENGTH = 60
MAX_APP_QUOTA = 100_000


@dataclass(frozen=True)
class Site:
    name: str = "Paifang"
    logo_id: str | None = None
    sign_up: Literal["everyone", "users", "nobody"] = "everyone"
    # What sign-up asks for. `services/accounts/sign_up/rules.py` checks and changes these.
    verified_email: bool = False
    email_domains: list[str] = field(default_factory=list)
    by_invitation: bool = False
    # Whether signing up and asking for a password reset take a proof of work.
    challenge: bool = False
    app_registration: Literal["everyone", "merchants"] = "everyone"
    # Whether apps may register themselves, with no account behind them.
    open_registration: bool = True
    admins_need_second_factor: bool = False
    # How many apps an organization may own.
    app_quota: int = 50

    @property
    def needs_verified_email(self) -> bool:
        """Anyone can type an address at any domain."""
        return self.verified_email or bool(self.email_domains)


def current() -> Site:
    stored = db.session.scalar(select(SiteSetting.value).where(SiteSetting.name == "site"))
    return Site(**(stored or {}))


def update(actor: User, site: Site, logo: bytes | None = None) -> None:
    """The logo stays as it is, unless a new one is given or `site.logo_id` is None."""
    require_admin(actor)
    raise_problems(
        name=line_problem(site.name, MAX_NAME_LENGTH),
        app_quota=range_problem(site.app_quota, 0, MAX_APP_QUOTA),
    )
    if logo is not None or site.logo_id is None:
        site = replace(site, logo_id=images.replace(current().logo_id, logo, field="logo_file"))
    insert_if_new(SiteSetting, name="site", value={})
    db.session.get_one(SiteSetting, "site").value = asdict(site)
    if site.admins_need_second_factor:
        access.revoke_unprotected_admin_grants(actor)
    audit.record("site.updated", actor=actor, **asdict(site))
    db.session.commit()
