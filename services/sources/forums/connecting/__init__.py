"""Connecting the forum in the browser: `trying` finds it, `reviews` shows it, and this saves it."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

from core.i18n import _
from core.settings.forum import ForumSettings
from core.storage.database import lock_rows
from models import AccountType, User
from services.errors import Conflict, InvalidInput, Unavailable
from services.site.connections import FORUM
from services.sources.forums import SOURCE, bridge, connection, recheck
from services.sources.forums.connecting import accounts, drafts
from services.sources.forums.connecting.database import Database
from services.sources.forums.connecting.detection import MAX_NAME_LENGTH
from services.sources.forums.connecting.reviews import Review
from services.sources.forums.connection import ForumError
from services.sources.forums.reader import Reader
from services.tokens import access
from services.validation import (
    groups_problem,
    line_problem,
    link_problem,
    raise_problems,
    range_problem,
)

_PAGE = re.compile(r"\A(https?://[^?#]+)/[^/?#]+\.(php|html?)([?#].*)?\Z", re.IGNORECASE)


class Outdated(Conflict):
    def __init__(self) -> None:
        super().__init__(
            _(
                "The forum's settings were changed elsewhere since you opened this page, so nothing"
                " was done. Check this form, and send it again."
            )
        )


def with_choices(forum: ForumSettings, choices: Mapping[str, Any]) -> ForumSettings:
    """`choices` are the settings that a form offers."""
    # People copy the address of the forum's front page.
    choices = {**choices, "site_url": _PAGE.sub(r"\1", choices["site_url"])}
    in_both = set(choices["admin_groups"]) & set(choices["banned_groups"])
    raise_problems(
        name=line_problem(choices["name"], MAX_NAME_LENGTH, required=False),
        site_url=link_problem(choices["site_url"]),
        recheck_seconds=range_problem(choices["recheck_seconds"], 5, 3600),
        admin_groups=groups_problem(choices["admin_groups"]),
        banned_groups=groups_problem(choices["banned_groups"])
        or (_("A group cannot be both admins and kept out.") if in_both else None),
    )
    try:
        return ForumSettings.model_validate(forum.model_dump() | dict(choices))
    except ValidationError as error:
        advice = {
            "site_url": _("Enter the address of the forum's folder, with no ? or # in it."),
            "ucenter_prefix": _("Enter letters, digits and _, such as uc_ or DATABASE.uc_."),
        }
        # Of the rules that span settings, a form can break only that on groups.
        names = [str((problem["loc"] or ["admin_groups"])[0]) for problem in error.errors()]
        other = _("Choose one of the options.")
        raise InvalidInput(**{name: advice.get(name, other) for name in names}) from None


def save(actor: User, review: Review, *, accepted: Collection[str], version: str) -> None:
    """`version` is that of the saved settings which the admin saw."""
    FORUM.require_may_change(actor)
    forum, concerns = review.forum, review.concerns
    _require_version(version)
    if not review.is_readable:
        raise Conflict(_("Nothing was saved, since the forum's tables cannot be read."))
    _require_own_access(actor, review)
    if concerns.keys() - set(accepted):
        raise InvalidInput(accepted=_("Nothing was saved. To go on, tick each of these."))
    unmatched = _unmatched_holders(forum) if "other_forum" in concerns else []
    _take_turn(version)
    for start in range(0, len(unmatched), recheck.BATCH_SIZE):
        access.end_all(User.id.in_(unmatched[start : start + recheck.BATCH_SIZE]))
    values = forum.model_dump(exclude_defaults=True)
    details = _described(forum) | {"accepted": list(concerns), "cut_off": len(unmatched)}
    FORUM.save(actor, ForumSettings.model_validate(values), **details)


def disconnect(actor: User, *, version: str) -> None:
    """Its members lose all that they hold, since the forum could no longer ban them."""
    require_may_disconnect(actor)
    _take_turn(version)
    if forum := FORUM.current():
        access.end_all(User.source == SOURCE)
        bridge.forget()
        FORUM.remove(actor, **_described(forum))


def require_may_disconnect(actor: User) -> None:
    FORUM.require_may_change(actor)
    if actor.source == SOURCE:
        raise _locked_out()


def _require_own_access(actor: User, review: Review) -> None:
    if actor.source != SOURCE:
        return
    record, forum = review.own_record, review.forum
    if record is None or record.bar:
        raise _locked_out()
    if record.bar_at(forum):
        raise InvalidInput(
            banned_groups=_("You are in one of these groups, and would be kept out.")
        )
    if record.profile_at(forum).is_admin is False:
        raise InvalidInput(
            admin_groups=_("You are in none of these groups, and would no longer be an admin.")
        )


def _locked_out() -> Conflict:
    return Conflict(
        _(
            "Your own account comes from the forum, so this would lock you out. Sign in as an admin"
            " whose account was made on this site."
        )
    )


def _unmatched_holders(forum: ForumSettings) -> list[int]:
    try:
        with connection.connect(forum.url) as link:
            return accounts.unmatched_holders(Reader(forum, link))
    except ForumError:
        raise Unavailable(
            _("Nothing was saved, since the forum's tables cannot be read.")
        ) from None


def _take_turn(version: str) -> None:
    """Of two admins who save at once, the second must see what the first did."""
    lock_rows(User.account_type, User.account_type == AccountType.ADMIN)
    FORUM.forget()
    _require_version(version)


def _require_version(version: str) -> None:
    if version != drafts.version_of(FORUM.current()):
        raise Outdated


def _described(forum: ForumSettings) -> dict[str, Any]:
    """For the audit log, which has a `user` of its own."""
    database = Database.of(forum)
    place = f"{database.user}@{database.host}:{database.port}/{database.name}"
    return {"database": place, **forum.model_dump(exclude={"url"}, exclude_defaults=True)}
