"""Accounts that were made or imported here, and whose passwords are kept here."""

from collections.abc import Mapping

from sqlalchemy import select

from core import passwords
from core.storage.database import db
from core.text import comparison_key, is_storable
from core.text.emails import email_key
from models import User
from services.sources.interface import Change, MayTry, Source


class LocalSource(Source):
    name = None
    badge = after_deletion = ""

    def is_on(self) -> bool:
        return True

    def known_as(self, login: str) -> list[User]:
        """Those with this email, the one that spells it so first. Or else by name.

        Only an imported name has an `@`. See `User.shares_email` for how an email can have several.
        """
        if not is_storable(login):
            return []
        key = comparison_key(login)
        local = select(User).where(User.source.is_(None)).order_by(User.id)
        by_email = local.where(User.email_key == email_key(login))
        mailed = list(db.session.scalars(by_email)) if "@" in key else []
        named = list(db.session.scalars(local.where(User.username_key == key)))
        return sorted(mailed, key=lambda user: comparison_key(user.email or "") != key) or named

    def check_password(self, login: str, password: str, may_try: MayTry) -> User | None:
        user = None
        for user in filter(may_try, self.known_as(login)):
            if passwords.verify_password(user.password_hash, password) and user.is_active:
                return user
        if user is None:
            # So that an unknown name takes as long as a known one.
            passwords.verify_password(None, password)
        return None

    def profile_of(self, user: User) -> None:
        return None

    def changed_elsewhere(self) -> Mapping[Change, str]:
        return {}
