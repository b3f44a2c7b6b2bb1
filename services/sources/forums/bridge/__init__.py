"""The bridge: a PHP file in the forum's folder, which tells us who is signed in there.

This module holds its state, which is in the database wherever the forum's settings are.
"""

from dataclasses import asdict, dataclass

from flask import g
from pydantic import SecretStr
from sqlalchemy import delete, exists, select

from core import crypto
from core.i18n import _
from core.runtime import settings
from core.settings.forum import ForumSettings
from core.storage.database import db, insert_if_new
from models import AccountType, SiteSetting, User
from services import audit
from services.errors import Conflict
from services.permissions import require_admin
from services.site.connections import FORUM
from services.sources.forums.bridge.kinds import KINDS

FILE_NAME = "paifang.php"
ROW = "bridge"


@dataclass(frozen=True)
class State:
    sealed_secret: str = ""
    # The `_place` at which a test last worked with this secret.
    tested_at: str = ""
    # It holds while the bridge awaits a new test too: only an admin's word lets passwords back.
    refuses_passwords: bool = False


def state() -> State:
    if ROW not in g:
        g.bridge = State(**db.session.scalar(select(SiteSetting.value).filter_by(name=ROW)) or {})
    found: State = g.bridge
    return found


def exists_for(forum: ForumSettings | None) -> bool:
    return forum is not None and forum.kind in KINDS


def is_possible(forum: ForumSettings | None) -> bool:
    return bool(forum and forum.site_url) and exists_for(forum)


def is_installed() -> bool:
    """Whether it has passed its test, at the forum's and this site's present addresses."""
    forum = FORUM.current()
    return forum is not None and is_possible(forum) and state().tested_at == _place(forum)


def takes_passwords() -> bool:
    return not (exists_for(FORUM.current()) and state().refuses_passwords)


def forum() -> ForumSettings:
    found = FORUM.current()
    if found is None or not is_possible(found):
        raise Conflict(_("There is no bridge for the forum as it is connected."))
    return found


def url() -> str:
    return f"{forum().site_url}/{FILE_NAME}"


def secret() -> SecretStr:
    if not (opened := crypto.unseal(ROW, state().sealed_secret)):
        raise Conflict(_("Download the bridge first."))
    return SecretStr(opened.decode())


def hand_out_secret(actor: User) -> SecretStr:
    """The first download makes it."""
    require_admin(actor)
    forum()
    insert_if_new(SiteSetting, name=ROW, value=asdict(State(_new_secret())))
    _change(actor, "bridge.downloaded")
    return secret()


def replace_secret(actor: User) -> None:
    secret()
    _change(actor, "bridge.secret_replaced", sealed_secret=_new_secret(), tested_at="")


def turn_on(actor: User) -> None:
    """For a test that has worked."""
    _change(actor, "bridge.turned_on", tested_at=_place(forum()))


def turn_off(actor: User) -> None:
    secret()
    _change(actor, "bridge.turned_off", tested_at="", refuses_passwords=False)


def forget() -> None:
    """With its forum, so that the next one starts afresh. The caller commits."""
    db.session.execute(delete(SiteSetting).filter_by(name=ROW))
    g.pop(ROW, None)


def set_passwords(actor: User, *, allowed: bool) -> None:
    if not (is_installed() or (allowed and state().refuses_passwords)):
        raise Conflict(_("Test the bridge first. Until it works, members need their passwords."))
    if not (allowed or _has_local_admin()):
        raise Conflict(
            _(
                "Every admin signs in through the forum, so a broken bridge would lock them all"
                " out. First make an account of this site an admin."
            )
        )
    action = "bridge.passwords_on" if allowed else "bridge.passwords_off"
    _change(actor, action, refuses_passwords=not allowed)


def _has_local_admin() -> bool:
    is_local_admin = User.source.is_(None), User.account_type == AccountType.ADMIN
    return bool(db.session.scalar(select(exists().where(*is_local_admin, User.is_active_in_sql()))))


def _place(forum: ForumSettings) -> str:
    return f"{forum.kind} {forum.site_url} {settings.issuer}"


def _new_secret() -> str:
    return crypto.seal(ROW, crypto.new_token("pfw").encode())


def _change(actor: User, action: str, **changes: str | bool) -> None:
    require_admin(actor)
    row = db.session.get_one(SiteSetting, ROW, with_for_update=True, populate_existing=True)
    row.value = asdict(State(**row.value | changes))
    audit.record(action, actor=actor)
    db.session.commit()
    g.pop(ROW, None)
