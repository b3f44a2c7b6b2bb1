"""A set-up between its pages. It waits encrypted in Redis, so that no page holds the password."""

from dataclasses import dataclass, field

from pydantic import TypeAdapter

from core import crypto
from core.settings.forum import ForumSettings
from core.storage.records import Records
from models import User
from services.site.connections import FORUM
from services.sources.forums import rights
from services.sources.forums.connecting.database import Database
from services.sources.forums.connecting.detection import Installation

LIFETIME = 2 * 3600

_sealed = Records(str, prefix="forum-draft", lifetime=LIFETIME)
_seeds = Records(str, prefix="forum-seed", lifetime=LIFETIME)


@dataclass
class Draft:
    handle: str
    # Of the saved settings that it started from.
    version: str
    # Of the new user's name and password. An admin's drafts share it until one is saved, since
    # they may have made that user already.
    seed: str
    database: Database = field(default_factory=Database)
    hints: dict[str, str] = field(default_factory=dict)
    # The forums to choose from, if the database holds several.
    choices: list[Installation] = field(default_factory=list)
    # Set once its tables have been read.
    forum: ForumSettings | None = None
    # This server's address as the database sees it, while a new user would help.
    seen_from: str = ""

    @property
    def reader(self) -> Database:
        """The user who can only read, whom the admin is asked to make."""
        secret = crypto.keyed_digest("forum reader", f"{self.seed} {self.database.name}")
        # With a character of each class, for a server that insists on them.
        user, password = f"paifang_{secret[:6]}", f"Pf-9-{secret[-28:]}"
        return Database(self.database.host, self.database.port, self.database.name, user, password)

    @property
    def statements(self) -> str:
        """What makes that user."""
        if not self.seen_from:
            return ""
        ucenter = self.forum.ucenter_prefix if self.forum else self.hints.get("ucenter_prefix")
        reader, apart = self.reader, (ucenter or "").rpartition(".")[0]
        databases = filter(None, dict.fromkeys((reader.name, apart)))
        return rights.new_reader(reader.user, self.seen_from, str(reader.password), databases)


_drafts = TypeAdapter(Draft)


def start(actor: User) -> Draft:
    """From the settings in force. It is not kept yet."""
    seed = _seeds.find(actor.sub) or crypto.new_token("pff")
    draft = Draft(crypto.new_token("pff"), version_of(current := FORUM.current()), seed)
    if current:
        known = current.model_dump(include={"kind", "prefix", "ucenter_prefix", "charset"})
        draft.database = Database.of(current)
        draft.hints = {name: value for name, value in known.items() if value is not None}
    return draft


def find(actor: User, handle: str) -> Draft | None:
    sealed = _sealed.find(handle)
    opened = sealed and crypto.unseal(_purpose(actor), sealed)
    draft = _drafts.validate_json(opened) if opened else None
    # Once one is saved, its siblings must not show the new user's password again.
    return draft if draft and draft.seed == _seeds.find(actor.sub) else None


def keep(actor: User, draft: Draft) -> None:
    _sealed.put(draft.handle, crypto.seal(_purpose(actor), _drafts.dump_json(draft)))
    _seeds.put(actor.sub, draft.seed)


def drop(actor: User, draft: Draft) -> None:
    _seeds.claim(actor.sub)
    _sealed.claim(draft.handle)


def version_of(forum: ForumSettings | None) -> str:
    """Which tables, and then all the settings."""
    if forum is None:
        return ""
    parts = forum.model_dump_json(include={"kind", "url", "prefix"}), forum.model_dump_json()
    return ".".join(crypto.keyed_digest("forum version", part)[:16] for part in parts)


def is_of_other_tables(version: str, forum: ForumSettings) -> bool:
    return version.partition(".")[0] != version_of(forum).partition(".")[0]


def _purpose(actor: User) -> str:
    return f"forum draft of {actor.sub}"
