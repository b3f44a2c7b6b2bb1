"""What we ask the bridge, and what it replies, as DiscourseConnect messages."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from core import clock, crypto
from core.i18n import _
from services.errors import Conflict, InvalidInput
from services.sources.discourse import messages
from services.sources.forums import bridge
from services.sources.forums.bridge.kinds import KINDS
from services.sources.forums.reader import Reader
from services.sources.forums.records import MAX_TEXT_LENGTH, Record

# How far a reply's time may be from ours, either way: the forum's clock is not ours.
MAX_SECONDS_OFF = 5 * 60


@dataclass(frozen=True)
class Reply:
    nonce: str
    member_id: str
    proof: str
    is_fresh: bool
    seconds_off: int


def request_url(nonce: str, return_url: str, *, sign_out_first: bool = False) -> str:
    fields = {"type": "request", "nonce": nonce, "return_sso_url": return_url}
    return messages.write(
        bridge.url(), bridge.secret(), {**fields, "logout": sign_out_first or None}
    )


def read(query: Mapping[str, str], return_url: str) -> Reply:
    fields = messages.read(bridge.secret(), query.get("sso", ""), query.get("sig", ""))
    if not (
        (fields.get("type"), fields.get("return_sso_url")) == ("reply", return_url)
        and 0 < len(fields.get("external_id", "")) <= MAX_TEXT_LENGTH
        and re.fullmatch("[0-9]{1,12}", fields.get("time", ""))
    ):
        raise messages.unreadable()
    return Reply(
        nonce=fields["nonce"],
        member_id=fields["external_id"],
        proof=fields.get("proof", ""),
        is_fresh=fields.get("fresh") == "true",
        seconds_off=abs(clock.unix(clock.now()) - int(fields["time"])),
    )


def member_in(reply: Reply, reader: Reader) -> Record:
    """Whom a reply names, if the bridge's forum and our database agree about them."""
    if reply.seconds_off > MAX_SECONDS_OFF:
        raise InvalidInput(
            sso=_(
                "The time in the forum's message is %(minutes)d min from ours. Start again. If this"
                " keeps happening, an admin should check the clocks of both servers.",
                minutes=reply.seconds_off // 60,
            )
        )
    record = reader.with_ids([reply.member_id]).get(reply.member_id)
    if record is None or not crypto.equal(_proof(reply.nonce, record, reader), reply.proof):
        raise Conflict(
            _(
                "The forum named a member who is not in the database that this site reads. Start"
                " again. If this keeps happening, an admin should check that the forum's address"
                " and its database belong together."
            )
        )
    return record


def _proof(nonce: str, record: Record, reader: Reader) -> str:
    """Every forum has a member 1, and many call them admin. None shares their password's hash."""
    rows = reader.run(KINDS[reader.forum.kind].proof_query, id=reader.codec.stored(record.id))
    known = " ".join(reader.codec.text(value) for row in rows for value in row)
    return messages.signature(bridge.secret(), f"member {nonce} {known}".encode())
