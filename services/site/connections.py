"""The forum and the mail server: as the config file has them, or else as an admin saved them."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from flask import g

from core.i18n import _
from core.runtime import settings
from core.settings.forum import ForumSettings
from core.settings.mail import MailSettings
from core.storage.database import db
from models import User
from services import audit
from services.errors import Conflict
from services.permissions import require_admin
from services.site import sealed

Section = TypeVar("Section", ForumSettings, MailSettings)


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
        sealed.write(self.name, section.model_dump(exclude_unset=True))
        self._commit("saved", actor, details)

    def remove(self, actor: User, **details: object) -> None:
        self.require_may_change(actor)
        sealed.remove(self.name)
        self._commit("removed", actor, details)

    def require_may_change(self, actor: User) -> None:
        require_admin(actor)
        if self.is_in_config:
            raise Conflict(_("This is set in the config file. Change it there."))

    def _saved(self) -> Section | None:
        values = sealed.read(self.name)
        return None if values is None else self.model.model_validate(values)

    def _commit(self, event: str, actor: User, details: dict[str, object]) -> None:
        audit.record(f"{self.name}.{event}", actor=actor, user=None, client=None, **details)
        db.session.commit()
        self.forget()


FORUM = Connection("forum", ForumSettings)
MAIL = Connection("mail", MailSettings)
