"""What a caller may store, in Redis and in the database.

Every record in Redis and every row that the ORM adds is charged here, so no route has to
ask. Each kind of thing is counted apart: whoever floods one kind blocks no other.

A charge is counted for the caller, for their network and for the site. As the site's count rises,
or Redis fills, every share shrinks with the room that is left. So a few callers cannot use the room
up, and each has a small first part that does not shrink.
"""

import logging
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv6Network
from typing import Literal, NamedTuple, cast

from flask import Flask, g, has_request_context
from redis import OutOfMemoryError, RedisError
from sqlalchemy import Insert, event, inspect
from sqlalchemy.orm import ORMExecuteState, Session

from core.runtime import caller_network, settings, this_app
from core.serving import metrics
from core.storage.database import db
from core.storage.redis_store import free_memory, redis
from models import AuditEvent, Client, Token, User
from services.errors import TooManyAttempts

log = logging.getLogger("paifang.rations")

KIB = 1024
DAY = 24 * 3600


@dataclass(frozen=True)
class Ration:
    """How many KiB of one kind may be stored in a window of `seconds`."""

    seconds: int
    address: int
    account: int
    # An admin, or a verified app that has authenticated.
    trusted: int
    network: int
    site: int


RECORDS = Ration(600, address=3000, account=1000, trusted=30_000, network=9000, site=30_000)
ROWS = Ration(DAY, address=3000, account=200, trusted=300_000, network=9000, site=60_000)
# A photo takes up to 260 KiB, which an account's first part must cover.
IMAGES = Ration(DAY, address=90_000, account=30_000, trusted=300_000, network=90_000, site=900_000)
TOKENS = Ration(600, address=3000, account=200, trusted=300_000, network=9000, site=60_000)
LONG_TOKENS = Ration(DAY, address=3000, account=200, trusted=300_000, network=9000, site=60_000)

# In bytes, with the key and the indexes.
MARKER_SIZE = 160
ROW_SIZE = 256
LARGE_ROW_SIZE = 2 * KIB
# A record that lives longer than this many seconds is charged in proportion.
RECORD_LIFETIME = 30 * 60
# Anyone can make these wait in Redis, so they count as one kind.
REQUESTS = {"req", "par", "pfd", "user-code"}
# Nobody may be kept from signing in or out, so these have bounds of their own instead.
CAPPED_TABLES = {
    "sign_ins",  # `sign_ins.MAX_OPEN` for each account
    "outbox",  # `outbox.MAX_WAITING`
    "daily_uses",  # One a day for each grant
    *("authenticators", "recovery_codes", "passkeys"),  # One, a set and `MAX_PASSKEYS` an account
}
# The same goes for shutting an intruder out. Past its ration, such an act goes unrecorded.
UNSTOPPABLE_ACTIONS = (
    *("sign_in.", "token.", "factor.", "grant.", "organization.member_removed"),
    *("account.created", "account.password_", "account.email_", "account.banned"),
    *("account.xmoj_bound", "account.type_changed", "identity.unbound"),
    "site.invitation_withdrawn",
    *("account.deleted", "app.deleted", "app.disabled", "app.secret_", "app.old_secret_"),
)
# Of Redis's memory. Shares shrink once less than the first part is free, and are gone at the
# second. The third is kept for the counters of sign-in, and for those who are signed in.
AMPLE, SCARCE, RESERVED = 0.5, 0.1, 0.05
MAX_CREDIT = 16 * KIB
MAX_CREDITORS = 1000
REST_SECONDS = 10

# Counts a charge, unless it is refused: a refusal must cost the caller's neighbours nothing. Each
# key holds its counts of every kind. Returns the seconds to wait, and the bytes that were counted.
_CHARGE = """
local caller, network, site, kind = KEYS[1], KEYS[2], KEYS[3], ARGV[1]
local cost, credit, seconds, room, first, share, firsts, shares, total =
    unpack(cjson.decode(ARGV[2]))
local counts = {}
for _, key in ipairs(KEYS) do counts[key] = cjson.decode(redis.call('GET', key) or '{}') end
local function used(key, name) return counts[key][name] or 0 end
local function wait(key) return {math.max(redis.call('TTL', key), 1), 0} end

local own, part = used(caller, kind), kind .. ' first'
if own + cost > first or used(network, part) >= firsts then
    part, room = kind, math.min(room, 1 - used(site, kind) / total)
    if own >= share * room then return wait(own > 0 and caller or site) end
    if used(network, kind) >= shares * room then return wait(network) end
end
cost = cost + math.floor(math.min(credit, own / 16))
for key, name in pairs({[caller] = kind, [network] = part, [site] = kind}) do
    counts[key][name] = used(key, name) + cost
    redis.call('SET', key, cjson.encode(counts[key]), 'KEEPTTL')
    if redis.call('TTL', key) < 0 then redis.call('EXPIRE', key, seconds) end
end
return {0, cost}
"""


class Payer(NamedTuple):
    name: str
    share: Literal["address", "account", "trusted"]
    # Whose count for the network and the site it adds to. Strangers never use up the members'.
    among: str
    # Whether it has a share at each address that it calls from.
    by_address: bool = False

    def for_grant(self, grant_id: int) -> "Payer":
        """One user of an app must use up neither the app's share nor their own account's."""
        return Payer(f"grant {grant_id}", "account", self.among)


STRANGER = Payer("stranger", "address", "strangers", by_address=True)


@dataclass
class _Worker:
    """What one process remembers, to spare Redis."""

    identify: Callable[[], object]
    free_memory: float = 1
    measured_at: float = -math.inf
    # Bytes that busy callers have been charged ahead.
    credit: dict[tuple[str, str], int] = field(default_factory=dict)
    resting_until: float = -math.inf


def init_app(app: Flask, identify: Callable[[], object]) -> None:
    """`identify` looks for the caller's sign-in, on a route that has had no need of it."""
    app.extensions["rations"] = _Worker(identify)
    app.extensions["charge_for_record"] = _charge_for_record


def charge_to_account(user: User, *, by_address: bool = False) -> None:
    """The caller has proved who they are. Until then, their address pays."""
    name = f"account {user.id}"
    if user.is_admin:
        g.payer = Payer(name, "trusted", "admins", by_address)
    else:
        g.payer = Payer(name, "account", "members", by_address)


def charge_to_app(client: Client) -> None:
    """By address, since every install of a Mastodon app may hold the same secret."""
    name = f"app {client.id}"
    if client.verified_at:
        g.payer = Payer(name, "trusted", name, by_address=True)
    elif client.organization_id:
        g.payer = Payer(name, "address", "members", by_address=True)
    else:
        g.payer = Payer(name, "account", "strangers", by_address=True)


def charge_to_holder(token: Token) -> None:
    charge_to_app(token.client)
    if token.family:
        g.payer = g.payer.for_grant(token.family.grant_id)


def charge_for_counter() -> None:
    if has_request_context():
        _charge(RECORDS, "counters", MARKER_SIZE, STRANGER)


def charge_for_tokens(rows: int, lifetime: int | None, grant_id: int | None = None) -> None:
    """Tokens are stored without the ORM. `lifetime` is the access token's."""
    if not has_request_context():
        return
    is_long = lifetime is None or lifetime > DAY
    ration, kind = (LONG_TOKENS, "long tokens") if is_long else (TOKENS, "tokens")
    payer = _payer().for_grant(grant_id) if grant_id else _payer()
    credit, size = _worker().credit, rows * ROW_SIZE
    left = credit.pop((payer.name, kind), 0)
    if left < size:
        left += _charge_if_possible(ration, kind, size, payer, MAX_CREDIT)
    if len(credit) >= MAX_CREDITORS:
        credit.clear()
    if left > size:
        credit[payer.name, kind] = left - size


def scaled_cap(rows: int) -> int:
    """A cap on how many rows are kept, under `rate_limit_scale`."""
    return max(10, math.ceil(rows * settings.rate_limit_scale))


def _charge_for_record(prefix: str, size: int, lifetime: int) -> None:
    if not has_request_context():
        return
    if "payer" not in g:
        _worker().identify()
    payer = _payer()
    if payer.among == "strangers" and _free_memory() < RESERVED:
        raise OutOfMemoryError("Redis is nearly full, and stores nothing more for strangers")
    size = MARKER_SIZE if size <= len("false") else math.ceil(size / KIB) * KIB
    cost = size * max(1, round(lifetime / RECORD_LIFETIME))
    _charge(RECORDS, "requests" if prefix in REQUESTS else prefix, cost, payer)


@event.listens_for(db.session, "before_flush")
def _charge_for_rows(session: Session, *_: object) -> None:
    if not has_request_context():
        return
    for row in session.dirty:
        changes = [attribute.history for attribute in inspect(row).attrs]
        growth = sum(_size(each.added) - _size(each.deleted) for each in changes)
        if growth > ROW_SIZE:
            _charge_for_table(row.__tablename__, growth)
    for row in session.new:
        size = max(ROW_SIZE, _size(inspect(row).dict.values()))
        if isinstance(row, AuditEvent) and row.action.startswith(UNSTOPPABLE_ACTIONS):
            try:
                _charge_if_possible(ROWS, row.action, size, _payer())
            except TooManyAttempts:
                session.expunge(row)
        else:
            _charge_for_table(row.__tablename__, size)


@event.listens_for(db.session, "do_orm_execute")
def _charge_for_insert(state: ORMExecuteState) -> None:
    if state.is_insert and has_request_context():
        insert, given = cast(Insert, state.statement), state.parameters or {}
        rows = given if isinstance(given, Sequence) else [given or insert.compile().params]
        # The accounts of a forum's members are bounded by the forum.
        own = (row for row in rows if not row.get("source_id"))
        if size := sum(max(ROW_SIZE, _size(row.values())) for row in own):
            _charge_for_table(insert.table.name, size)


def _charge_for_table(table: str, size: int) -> None:
    if table == "images":
        _charge_if_possible(IMAGES, table, size, _payer())
    elif table not in CAPPED_TABLES:
        # Or a few large rows would keep the caller's neighbours from adding small ones all day.
        kind = f"large {table}" if size > LARGE_ROW_SIZE else table
        _charge_if_possible(ROWS, kind, size, _payer())


def _size(values: Iterable[object]) -> int:
    stored = (value for value in values if isinstance(value, str | bytes | list | dict))
    return sum(len(each if isinstance(each, bytes) else ascii(each)) for each in stored)


def _charge_if_possible(ration: Ration, kind: str, size: int, payer: Payer, credit: int = 0) -> int:
    """What needs only the database goes on working while Redis is away, and seldom waits for it."""
    worker = _worker()
    if time.monotonic() >= worker.resting_until:
        try:
            return _charge(ration, kind, size, payer, credit)
        except RedisError as error:
            log.error("Rows are not rationed, since Redis does not answer: %s", error)
            worker.resting_until = time.monotonic() + REST_SECONDS
    return size


def _charge(ration: Ration, kind: str, size: int, payer: Payer, credit: int = 0) -> int:
    """Returns what was charged, which for a busy caller includes up to `credit` more."""
    room = min(1, (_free_memory() - SCARCE) / (AMPLE - SCARCE)) if ration is RECORDS else 1
    share, shares, total = getattr(ration, payer.share), ration.network, ration.site
    if payer.among not in ("strangers", "members"):
        shares, total = 3 * ration.trusted, 10 * ration.trusted
    first, firsts = max(10, share / 100), ration.address * max(room, 0.1)
    allowances = [
        math.ceil(kibibytes * settings.rate_limit_scale) * KIB
        for kibibytes in (first, share, firsts, shares, total)
    ]
    caller = f"{payer.name} at {caller_network()}" if payer.by_address else payer.name
    names = caller, f"all {payer.among} at {_wider_network()}", f"all {payer.among}"
    # The braces put a script's keys in one slot, as a cluster requires.
    keys = [f"paifang:ration:{{{ration.seconds}}}:{name}" for name in names]
    figures = str([size, credit, ration.seconds, room, *allowances])
    wait, charged = cast(list[int], redis.register_script(_CHARGE)(keys, [kind, figures]))
    if wait:
        metrics.count("rations_spent", kind)
        raise TooManyAttempts(wait)
    return charged


def _payer() -> Payer:
    payer: Payer = g.get("payer", STRANGER)
    return payer


def _wider_network() -> str:
    """For IPv6 the /48, since one customer can have that many subscribers' addresses."""
    network = caller_network()
    return str(IPv6Network(network).supernet(new_prefix=48)) if "/" in network else network


def _free_memory() -> float:
    """The part of Redis's `maxmemory` that is free, as of a second ago. All, if it will not say."""
    worker, now = _worker(), time.monotonic()
    if now - worker.measured_at > 1:
        worker.free_memory = free_memory(redis)
        worker.measured_at = now
    return worker.free_memory


def _worker() -> _Worker:
    worker: _Worker = this_app().extensions["rations"]
    return worker
