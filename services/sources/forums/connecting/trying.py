"""The first step: from a pasted file or typed fields to a forum whose tables can be read."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

from sqlalchemy import Connection

from core.i18n import _
from core.settings.forum import ForumSettings
from models import User
from services.check_result import CheckResult
from services.errors import InvalidInput
from services.limits.throttle import Limit
from services.site.connections import FORUM
from services.sources.forums import connection, failures
from services.sources.forums.connecting import accounts, config_files, detection, drafts, reviews
from services.sources.forums.connecting.database import Database
from services.sources.forums.connecting.detection import Installation
from services.sources.forums.connecting.drafts import Draft
from services.sources.forums.connection import ForumError
from services.sources.forums.reader import Reader
from services.validation import raise_problems

TRIES = Limit("forum tries", 30, minutes=10)
# What the tables decide. The other settings are the admin's, and stay while the forum is the same.
DETECTED = {"kind", "url", "prefix", "ucenter_prefix", "charset", "latin1_tables"}

# How MySQL names the caller whom it turns away.
_CALLER = re.compile(r"(?:^Host |'@)'([\w.:-]{1,255})'", re.ASCII)


def paste(actor: User, draft: Draft, text: str) -> None:
    FORUM.require_may_change(actor)
    file = config_files.read(text)
    draft.hints = file.hints
    unread = _("The file does not spell this out, or not in a way that can be read. Type it in.")
    _try(actor, draft, file.database, None, dict.fromkeys(file.unread, unread))


def enter(actor: User, draft: Draft, typed: Database, choice: str) -> None:
    """`choice` is the key of one of the draft's choices, or empty."""
    FORUM.require_may_change(actor)
    typed = typed.tidied()
    if not typed.password:
        typed = replace(typed, password=_kept_password(typed, draft))
    _try(actor, draft, typed, choice, {})


def use_reader(actor: User, draft: Draft) -> None:
    """Go on as the user that the draft's statements make. If that fails, the draft is as it was."""
    FORUM.require_may_change(actor)
    attempt = replace(draft, database=draft.reader, seen_from="")
    if forum := draft.forum:
        attempt.forum = ForumSettings.model_validate(forum.model_dump() | {"url": draft.reader.url})
        TRIES.spend(actor.id)
        review = reviews.of(attempt.forum, actor)
        if not review.is_readable:
            # The admin typed neither its name nor its password, so the usual fix would mislead.
            _refuse(replace(review.findings[-1], fix=""))
    else:
        _connect(actor, attempt, None)
    drafts.keep(actor, attempt)


def _kept_password(typed: Database, draft: Draft) -> str | None:
    """What a blank field stands for. None if it has to be typed."""
    saved = FORUM.current()
    known = [draft.database, Database.of(saved)] if saved else [draft.database]
    for database in known:
        if database.password is not None and typed.is_same_login(database):
            return database.password
    # A user may have no password, but it is more likely that the admin meant to keep one.
    return None if any(it.user and it.password != "" for it in known) else ""


def _try(
    actor: User, draft: Draft, database: Database, choice: str | None, problems: dict[str, str]
) -> None:
    draft.database, draft.forum, draft.choices, draft.seen_from = database, None, [], ""
    try:
        raise_problems(**database.problems() | problems)
        _connect(actor, draft, choice)
    finally:
        # Also after a refusal, so that the password need not be typed again.
        drafts.keep(actor, draft)


def _connect(actor: User, draft: Draft, choice: str | None) -> None:
    TRIES.spend(actor.id)
    url, users, saved = draft.database.url, accounts.holders(), FORUM.current()
    try:
        with reviews.standing_aside(), connection.connect_once(url) as link:
            found = detection.installations(url, link, draft.hints)
            draft.forum = _read(draft, _choose(draft, found, choice).at(url), link, saved, users)
    except ForumError as error:
        if error.number in connection.ACCESS_DENIED and _is_saved_login(draft.database):
            # A blank field must again stand for the password that works.
            draft.database = replace(draft.database, password=None)
        # A database that is denied may just be misspelt.
        if error.number in connection.ACCESS_DENIED and (caller := _CALLER.search(error.detail)):
            draft.seen_from = caller[1]
        _refuse(failures.of_connecting(Installation("ucenter", "").at(url), error))


def _is_saved_login(database: Database) -> bool:
    saved = FORUM.current()
    return saved is not None and database.is_same_login(Database.of(saved))


def _choose(draft: Draft, found: list[Installation], choice: str | None) -> Installation:
    """With no choice to go by, the hints decide."""
    if not found:
        raise InvalidInput(
            database=_(
                "This user sees no tables of Discuz!, UCenter, phpBB, MyBB, HUSTOJ, Flarum or"
                " XenForo in that database."
            )
        )
    meant = [
        it for it in found if it.key == choice or (choice is None and it.is_meant_by(draft.hints))
    ]
    if len(chosen := meant or found) == 1:
        return chosen[0]
    draft.choices = found
    raise InvalidInput(forum=_("This database holds several forums. Choose one."))


def _read(
    draft: Draft,
    forum: ForumSettings,
    link: Connection,
    saved: ForumSettings | None,
    users: Sequence[User],
) -> ForumSettings:
    reader = Reader(forum, link)
    try:
        reader = Reader(detection.with_charset(reader, draft.hints), link)
        if saved and _is_the_same(saved, reader, users):
            detected = reader.forum.model_dump(include=DETECTED)
            return ForumSettings.model_validate(saved.model_dump() | detected)
        return detection.with_name_and_address(reader, draft.hints)
    except ForumError as error:
        if error.number in connection.DENIED:
            draft.seen_from = reader.seen_from()
        _refuse(failures.of_reading(reader, error))


def _is_the_same(saved: ForumSettings, reader: Reader, users: Sequence[User]) -> bool:
    """Another forum's groups have the same IDs, so `admin_groups` must not carry over to it."""
    forum = reader.forum
    if saved.kind != forum.kind:
        return False
    if users:
        return not accounts.compare(reader, users).is_another_forum
    return (Database.of(saved).name, saved.prefix) == (Database.of(forum).name, forum.prefix)


def _refuse(failure: CheckResult) -> NoReturn:
    raise InvalidInput(**{failure.field: f"{failure.what} {failure.fix}"})
