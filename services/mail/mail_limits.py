"""Limits that keep an inbox from being flooded, and leave a stranger no way to silence it.

`name+tag@` and `n.ame@` often reach `name@`, and anyone can sign up with such an alias. So an
inbox has one allowance for all its accounts. When that is gone, the few that are likeliest to be
its owner's each have another, and the first few accounts and networks each still get one message.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select

from core.storage.database import db
from core.text.emails import email_key
from models import AuditEvent, User
from services.errors import TooManyAttempts
from services.limits.throttle import Counter, Limit
from services.mail import Recipient

DAY = 24 * 60
OLDEST_ACCOUNTS = 2
ASKS = Limit("mail-asks", 1, minutes=DAY)
ASKERS = Limit("mail-askers", 5, minutes=DAY)


@dataclass(frozen=True)
class Allowance:
    """Messages of one kind. Only those that are sent count."""

    name: str
    hourly: int
    daily: int

    def take(self, to: Recipient, network: str) -> bool:
        by_account, inbox = self._counters(to.user_id), inbox_of(to.address)
        if any(counter.is_spent for counter in by_account):
            return False
        # Both are noted whether or not they are needed, so a spender is no newcomer afterwards.
        newcomers = (
            is_newcomer(to.user_id, among=(self.name, inbox, "accounts")),
            is_newcomer(network, among=(self.name, inbox, "networks")),
        )
        has_room = _take(self._counters(inbox)) or self.take_as_owner(to) or any(newcomers)
        return has_room and _take(by_account)

    def spend(self, to: Recipient, network: str) -> None:
        if not self.take(to, network):
            counters = self._counters(to.user_id) + self._counters(inbox_of(to.address))
            raise _refusal(counters)

    def spend_without_account(self, address: str, network: str) -> None:
        inbox = inbox_of(address)
        is_new = is_newcomer(network, among=(self.name, inbox, "networks"))
        if not (_take(self._counters(inbox)) or is_new):
            raise _refusal(self._counters(inbox))

    def take_as_owner(self, to: Recipient) -> bool:
        """From the allowance that no alias can touch, if this account has one."""
        claim = _claim_to_inbox(to)
        return bool(claim) and _take(self._counters(inbox_of(to.address), claim))

    def _counters(self, *subject: object) -> list[Counter]:
        return [
            Limit(f"{self.name}-hour", self.hourly, minutes=60).on(*subject),
            Limit(f"{self.name}-day", self.daily, minutes=DAY).on(*subject),
        ]


def is_newcomer(asker: object, *, among: object, places: int | None = None) -> bool:
    """Whether this is the first ask of one of the day's first few askers. No others are noted."""
    askers = ASKERS.on(among, allowance=places)
    return not askers.is_spent and ASKS.on(among, asker).add() and askers.add()


def inbox_of(address: str) -> str:
    name, _at, domain = email_key(address).rpartition("@")
    return f"{name.partition('+')[0].replace('.', '')}@{domain}"


def _claim_to_inbox(to: Recipient) -> str | None:
    """Why this account may be the owner's. One account at a time can make each claim."""
    inbox = inbox_of(to.address)
    if to.is_verified:
        return f"verified {email_key(to.address)}"
    if email_key(to.address) == inbox:
        return "plain spelling"
    name, _at, domain = inbox.rpartition("@")
    dotless = func.replace(User.email_key, ".", "")
    is_tagged = dotless.startswith(f"{name}+", autoescape=True)
    # By when each took its address, since an old account can change to an alias at any time.
    changes = select(func.max(AuditEvent.at)).where(
        AuditEvent.user_id == User.id, AuditEvent.action == "account.email_changed"
    )
    holders = select(User.id).where(
        User.email_key.endswith(f"@{domain}", autoescape=True),
        dotless.startswith(f"{name}@", autoescape=True) | is_tagged,
    )
    since = func.coalesce(changes.scalar_subquery(), User.created_at)
    first = list(db.session.scalars(holders.order_by(since, User.id).limit(OLDEST_ACCOUNTS)))
    return f"oldest {first.index(to.user_id)}" if to.user_id in first else None


def _refusal(counters: Sequence[Counter]) -> TooManyAttempts:
    refusals = (counter.refusal() for counter in counters if counter.is_spent)
    return max(refusals, key=lambda each: each.retry_after, default=counters[0].refusal())


def _take(counters: Sequence[Counter]) -> bool:
    is_left = not any(counter.is_spent for counter in counters)
    return is_left and all(counter.add() for counter in counters)
