"""Does in each store what a sign-in does there, and leaves nothing behind."""

import logging
import secrets
import time

from redis import OutOfMemoryError, Redis
from sqlalchemy import Connection, delete, false, insert, text

from core.runtime import this_app
from core.storage import redis_store
from core.storage.database import db
from models import Base, SiteSetting
from services.limits import rations, throttle

log = logging.getLogger("paifang")

# Every command that Paifang sends. docs/running/stores.md gives the same list.
REDIS_COMMANDS = "set get del exists incrby expire ttl evalsha script|load scan info select"
REDIS_RULES = "~paifang:* " + " ".join(f"+{name}" for name in REDIS_COMMANDS.split())
# More than fits in the pages that a table already has.
TRIAL_BYTES = 16_000
# Anyone may ask whether we are ready, and PostgreSQL keeps a deleted row until it vacuums.
TRIAL_PAUSE_SECONDS = 1

_WITHHELD = text("""
    SELECT name FROM unnest(CAST(:tables AS text[])) AS name
    WHERE EXISTS (
        SELECT FROM unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) AS privilege
        WHERE NOT has_table_privilege(to_regclass(name), privilege)
    ) OR EXISTS (
        SELECT FROM pg_depend JOIN pg_sequence ON seqrelid = objid
        WHERE refobjid = to_regclass(name) AND deptype = 'a'
        AND NOT has_sequence_privilege(seqrelid, 'USAGE, UPDATE')
    )
""")


def is_ready() -> bool:
    """Most faults are raised, as they would be in a sign-in."""
    connection, notes = db.session.connection(), this_app().extensions
    if tables := withheld_tables(connection):
        log.error("The database's role lacks rights on %s. Run paifang doctor.", ", ".join(tables))
        return False
    if time.monotonic() >= notes.get("next_trial", 0):
        try_database(connection)
        db.session.commit()
        notes["next_trial"] = time.monotonic() + TRIAL_PAUSE_SECONDS
    else:
        # It changes nothing, but a database that is read-only or locked refuses it.
        connection.execute(delete(SiteSetting).where(false()))
        db.session.rollback()
    try_redis(redis_store.current().redis)
    return True


def withheld_tables(connection: Connection) -> list[str]:
    """Those that this PostgreSQL role cannot read, change or number the rows of."""
    if connection.dialect.name == "sqlite":
        return []
    return list(connection.scalars(_WITHHELD, {"tables": sorted(Base.metadata.tables)}))


def try_database(connection: Connection) -> None:
    """On a full disk, PostgreSQL fails here and SQLite at the caller's commit."""
    name = f"trial:{secrets.token_hex(8)}"
    filler = secrets.token_hex(TRIAL_BYTES // 2)
    connection.execute(insert(SiteSetting).values(name=name, value=filler))
    connection.execute(delete(SiteSetting).where(SiteSetting.name == name))


def try_redis(redis: Redis) -> None:
    key = f"paifang:trial:{secrets.token_hex(8)}"
    redis.set(key, 0, nx=True, ex=5)
    redis.set(key, 0, xx=True, keepttl=True)
    redis.get(key)
    # One slot from each quarter of a cluster. A node that lacks any of them will not do.
    for tag in "abcd":
        redis.exists(f"paifang:trial:{{{tag}}}")
    redis.expire(key, 5)
    redis.evalsha(str(redis.script_load(throttle.ADD)), 1, key, 5, 1)
    redis.delete(key)
    if redis_store.free_memory(redis) < rations.RESERVED:
        raise OutOfMemoryError("Redis is nearly full, and stores nothing more for strangers")
