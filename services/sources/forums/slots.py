"""A KBS member by the number of their slot, which is how pybbs names owners of apps and tokens."""

from dataclasses import dataclass
from datetime import UTC, datetime

from core.i18n import _
from models import User
from services.errors import Conflict
from services.site.connections import FORUM
from services.sources import provisioning
from services.sources.details import moment
from services.sources.forums import SOURCE, admission
from services.sources.forums.asking import asking
from services.sources.forums.members import Members
from services.sources.forums.records import Record


@dataclass(frozen=True)
class Holder:
    record: Record
    read_by: Members

    @property
    def userid(self) -> str:
        return self.record.username

    @property
    def first_login(self) -> datetime:
        return datetime.fromtimestamp(moment(self.record.details.get("joined")) or 0, UTC)

    @property
    def is_banned(self) -> bool:
        return self.record.bar_at(self.read_by.forum) is not None


def is_on() -> bool:
    forum = FORUM.current()
    return forum is not None and forum.is_kbs


def holder(uid: int) -> Holder | None:
    """None for a free slot, the guest's or one past the end. Raises `Unavailable`."""
    if not is_on():
        raise Conflict(_("No KBS is connected."))
    with asking() as reader:
        record = reader.with_ids([str(uid)]).get(str(uid))
    return Holder(record, reader) if record else None


def account_here(holder: Holder) -> User | None:
    return admission.account_of(holder.record)


def account_of(holder: Holder) -> User:
    """Made if they have never signed in, and banned if they are. The caller commits."""
    forum = holder.read_by.forum
    holder.read_by.remember()
    if holder.is_banned:
        return admission.barred_account(forum, holder.record)
    return provisioning.sync(SOURCE, admission.admitted(forum, holder.record))
