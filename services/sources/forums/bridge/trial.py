"""The admin's test. Their browser makes a member's trip, and nobody is signed in by it."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.i18n import _
from core.storage.records import Records
from models import SignIn
from services.errors import Conflict
from services.permissions import require_admin
from services.sources.forums import bridge
from services.sources.forums.asking import asking_database
from services.sources.forums.bridge import exchange

_trials = Records(str, prefix="pfy", lifetime=30 * 60)


@dataclass(frozen=True)
class Result:
    username: str
    seconds_off: int


def begin(sign_in: SignIn, return_url: str) -> str:
    require_admin(sign_in.user)
    return exchange.request_url(_trials.add(_setting(sign_in)), return_url)


def finish(sign_in: SignIn, query: Mapping[str, str], return_url: str) -> Result:
    reply = exchange.read(query, return_url)
    if not (_trials.find(reply.nonce) == _setting(sign_in) and _trials.claim(reply.nonce)):
        raise Conflict(_("That test is over, or was begun in another browser."))
    with asking_database() as reader:
        record = exchange.member_in(reply, reader)
    bridge.turn_on(sign_in.user)
    return Result(record.profile_at(reader.forum).username, reply.seconds_off)


def _setting(sign_in: SignIn) -> str:
    """A test counts for the sign-in that began it, and for the address that it went to."""
    return f"{sign_in.sid} {bridge.url()}"
