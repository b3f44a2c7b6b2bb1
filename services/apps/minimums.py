"""An app's minimum level, posts and account age: what this site can measure, and who is short."""

from collections import ChainMap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sqlalchemy import select

from core.storage.database import any_row, db
from models import Client, Grant, User
from models.minimums import FIGURES, Shortfall, set_on, shortfalls
from models.snapshots import stored
from services import sources
from services.apps.app_details import AppDetails
from services.check_result import CheckResult, warn
from services.errors import Barred, Conflict, Unavailable
from services.limits.throttle import Limit

# An app can send a browser round and round, and the forum must not pay for that.
REREADS_BY_ACCOUNT = Limit("standing", 10, minutes=1)


def measurable() -> dict[str, str]:
    """The minimums that somebody here could meet, each with what its figure is, untranslated."""
    given = ChainMap(*(dict(source.figures()) for source in sources.turned_on()))
    offered = {setting: key for setting, key in FIGURES.items() if key in given}
    # A forum may not use one, as a phpBB with no ranks. That shows once members have signed in.
    seen = [key for key in offered.values() if any_row(User.standing[key].as_string().is_not(None))]
    return {setting: given[key] for setting, key in offered.items() if key in seen or not seen}


def fresh_shortfalls(client: Client, user: User) -> list[Shortfall]:
    """Before a member is turned away, their source is asked again: they may just have made it."""
    found = client.shortfalls_of(user)
    if REREADS_BY_ACCOUNT.on(user.id).add():
        user = stored(user)
        # Where the source does not answer, or no longer vouches for them, the refusal stands.
        with suppress(Unavailable, Barred, Conflict):
            sources.require_good_standing(user)
            return client.shortfalls_of(user)
    return [replace(each, is_stale=True) for each in found]


def people_shut_out(client: Client, details: AppDetails) -> int:
    """How many of those who have authorized the app meet its minimums, but not the new ones."""
    old, new = set_on(client), set_on(details)
    if all(needed <= old.get(setting, 0) for setting, needed in new.items()):
        return 0
    holds = Grant.client_pk == client.id, Grant.client_epoch == client.epoch
    query = select(User.standing).join(Grant).where(*holds, Grant.revoked_at.is_(None))
    standings = db.session.scalars(query.execution_options(yield_per=1000))
    return sum(1 for each in standings if shortfalls(new, each) and not shortfalls(old, each))


def check() -> Iterator[CheckResult]:
    """The apps that nobody can use."""
    for setting in sorted(FIGURES.keys() - measurable()):
        query = select(Client).where(getattr(Client, setting) > 0).order_by(Client.id)
        for client in db.session.scalars(query):
            if client.is_active:
                what = (
                    f"The app {client.client_id} has a {setting}, and no forum gives that figure."
                )
                yield warn(
                    what, "Nobody can sign in to it. Remove the minimum, or connect a forum."
                )
