"""A request that waits for its user, and the ticket by which a browser finds it.

The stored request is short-lived, and bound to one browser. The ticket, which pages carry as
`request_id`, lasts: it says whose request it was, and holds what is needed to check it again.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from pydantic import TypeAdapter

from core import clock, crypto
from core.storage.records import Records
from oauth.authorization import checks
from oauth.authorization.request import PENDING_LIFETIME, AuthorizationRequest

# It travels in the `next` of other pages.
MAX_TICKET_LENGTH = 1400
# Long enough for a second click on a slow link.
REPEAT_TIME = timedelta(minutes=2)


@dataclass(frozen=True)
class Ticket:
    client_id: str
    client_epoch: int
    browser: str | None = None
    # Where a person can start again: an app's address, or a page of ours.
    way_back: str | None = None
    # The query, if opening it again in any browser would do just the same.
    sent: dict[str, list[str]] | None = None
    dialect: checks.Dialect = checks.STANDARD

    @staticmethod
    def read(request_id: str) -> "Ticket | None":
        stored = crypto.unseal("ticket", request_id)
        return _tickets.validate_json(stored) if stored else None

    def write(self) -> str:
        """A new request ID. What does not fit is left out."""
        shorter = replace(self, sent=None)
        for ticket in (self, shorter, replace(shorter, way_back=None)):
            sealed = crypto.seal("ticket", _tickets.dump_json(ticket, exclude_defaults=True))
            if len(sealed) <= MAX_TICKET_LENGTH:
                break
        return sealed


@dataclass(frozen=True)
class Answer:
    # None where consent was remembered, and nobody was asked.
    decision: str | None
    at: datetime = field(default_factory=clock.now)

    def is_repeated_by(self, decision: str | None) -> bool:
        """A second click brings a browser back with the same decision. Back brings none."""
        return decision == self.decision and clock.now() - self.at < REPEAT_TIME


@dataclass(frozen=True)
class Pending:
    request: AuthorizationRequest
    # A hash of the mark of the browser that it is in.
    browser: str | None
    answer: Answer | None = None


_tickets = TypeAdapter(Ticket)
pending = Records(Pending, prefix="req", lifetime=PENDING_LIFETIME)
