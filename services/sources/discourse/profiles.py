"""A member's details. A sign-in brings a few, and the forum's lists and webhook the rest."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from sqlalchemy import select

from core import clock
from core.serving.scheduler import Job
from core.storage.database import db
from models import User
from services.limits.throttle import Limit
from services.sources import discourse, provisioning
from services.sources.details import Details, moment
from services.sources.discourse import api
from services.sources.discourse.api import Person

AVATAR_PIXELS = "240"
# With the two first pages, the look-ups and the 40 pages of bans, these make Discourse's 60.
PAGES_PER_TURN = 8
LOOK_UPS = Limit("discourse look-up", 10, minutes=1)


def in_reply(fields: Mapping[str, str]) -> Details:
    """The reply has no trust level, but Discourse keeps a group for each."""
    levels = re.findall(r"(?:^|,)trust_level_([0-4])(?=,|$)", fields.get("groups", ""))
    values = {
        "display_name": fields.get("name"),
        "avatar_url": fields.get("avatar_url"),
        "profile_url": _page_of(fields["username"].strip()),
        "level": max(levels, default=None),
    }
    return Details.read(values, discourse.forum().url)


def with_figures_kept(details: Details, user: User | None) -> Details:
    """Those that a reply lacks stay, as long as something keeps them up to date."""
    if not (user and is_followed()):
        return details
    return replace(details, standing={**(user.standing or {}), **details.standing})


def is_followed() -> bool:
    forum = discourse.configured()
    return bool(forum and (forum.api_key or forum.webhook_secret))


def look_up(user: User) -> None:
    """For one who should not have to wait for their turn."""
    forum = discourse.configured()
    if forum and forum.api_key and LOOK_UPS.on().add():
        query = {"email": user.email} if user.email else {"filter": user.username}
        take(api.page("a member", "all", **query) or (), is_listed=True)


def follow() -> None:
    if discourse.configured() is None:
        provisioning.drop_details(discourse.SOURCE)
    # A large forum's list takes many turns, so first come those whose figures are changing.
    for listing in ("active", "silenced"):
        take(api.page(listing, listing) or (), is_listed=True)
    for people in api.pages("a member", "all", PAGES_PER_TURN):
        take(people, is_listed=True)


JOB = Job("discourse-profiles", 60, follow)


def take(people: Iterable[Person], *, is_listed: bool) -> None:
    """A list always says who is silenced. The webhook of an older forum never does."""
    by_id = {str(person.id): person for person in people}
    theirs = User.source == discourse.SOURCE, User.source_id.in_(by_id), User.banned_at.is_(None)
    for user in db.session.scalars(select(User).where(*theirs)).all():
        person = by_id[str(user.source_id)]
        provisioning.describe(user, _details(user, person, is_listed=is_listed))
    db.session.commit()


def _details(user: User, person: Person, *, is_listed: bool) -> Details:
    """What the forum leaves out stays as it was."""
    said = person.model_fields_set
    values: dict[str, Any] = {
        "display_name": _text(person.name) if "name" in said else user.source_name,
        "avatar_url": _avatar(person) if "avatar_template" in said else user.source_avatar_url,
        "profile_url": _page_of(person.username or user.username),
        "level": person.trust_level,
        "posts": person.post_count,
        "joined": person.created_at,
    }
    # Once a silence is over, the webhook leaves it out. Without a key, no list would tell.
    may_be_over = (user.standing or {}).get("muted") and not discourse.forum().api_key
    if is_listed or may_be_over or "silenced_till" in said:
        values["muted"] = (moment(person.silenced_till) or 0) > clock.unix(clock.now())
    return with_figures_kept(Details.read(values, discourse.forum().url), user)


def _avatar(person: Person) -> str | None:
    """Only one that they chose, as in a reply, and not the forum's drawing of their initial."""
    template = _text(person.avatar_template)
    return template.replace("{size}", AVATAR_PIXELS) if "/user_avatar/" in template else None


def _page_of(username: str) -> str:
    return f"u/{quote(username, safe='')}"


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""
