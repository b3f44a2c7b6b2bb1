"""The forum and the mail server: as the config file has them, or else as an admin saved them."""

import json
from dataclasses import dataclass
from typing import Generic, TypeVar

from flask import g
from pydantic import SecretStr
from sqlalchemy import bindparam, delete

from core import crypto
from core.i18n import _
from core.runtime import settings
from core.settings.forum import ForumSettings
from core.settings.mail import MailSettings
from core.storage.database import db, insert_if_new
from models import SiteSetting, User
from models.snapshots import Lookup
from services import audit
from services.errors import Conflict
from services.permissions import require_admin

Section = TypeVar("Section", ForumSettings, MailSettings)

_BY_NAME = Lookup(SiteSetting, SiteSetting.name == bindparam("setting"))


@dataclass(frozen=True)
class Connection(Generic[Section]):
    # Of its section in the config file, and of its row.
    name: str
    model: type[Section]

    @property
    def is_in_config(self) -> bool:
        return getattr(settings, self.name) is not None

    def current(self) -> Section | None:
        """Read once for each request or job, so that a change holds at once on every node."""
        known: dict[str, Section | None] = g.setdefault("connections", {})
        if self.name not in known:
            known[self.name] = getattr(settings, self.name) or self._saved()
        return known[self.name]

    def forget(self) -> None:
        """Have `current` read again."""
        g.pop("connections", None)

    def save(self, actor: User, section: Section, **details: object) -> None:
        """`details` go to the audit log, so they hold no secret."""
        self.require_may_change(actor)
        # A stored default would outlive a later release's better one.
        values = section.model_dump(exclude_unset=True)
        sealed = crypto.seal(self.name, json.dumps(values, default=_reveal).encode())
        insert_if_new(SiteSetting, name=self.name, value=sealed)
        db.session.get_one(SiteSetting, self.name).value = sealed
        self._commit("saved", actor, details)

    def remove(self, actor: User, **details: object) -> None:
        self.require_may_change(actor)
        db.session.execute(delete(SiteSetting).filter_by(name=self.name))
        self._commit("removed", actor, details)

    def require_may_change(self, actor: User) -> None:
        require_admin(actor)
        if self.is_in_config:
            raise Conflict(_("This is set in the config file. Change it there."))

    def _saved(self) -> Section | None:
        row = _BY_NAME.first(setting=self.name)
        # Only the doctor runs with a wrong instance secret, and it says so itself.
        opened = row and crypto.unseal(self.name, row.value)
        return self.model.model_validate(json.loads(opened)) if opened else None

    def _commit(self, event: str, actor: User, details: dict[str, object]) -> None:
        audit.record(f"{self.name}.{event}", actor=actor, user=None, client=None, **details)
        db.session.commit()
        self.forget()


def _reveal(secret: SecretStr) -> str:
    return secret.get_secret_value()


FORUM = Connection("forum", ForumSettings)
MAIL = Connection("mail", MailSettings)
