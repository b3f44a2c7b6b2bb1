"""The real databases that tests run on.

SQLite and the embedded Valkey by default. `TEST_POSTGRES_URL` and `TEST_REDIS_URL` name outside
servers instead. The tests make databases of their own on the first, and **wipe** the second.
"""

import os
import secrets
from contextlib import contextmanager

import psycopg
import redis
from sqlalchemy import make_url

POSTGRES_URL = os.environ.get("TEST_POSTGRES_URL")
REDIS_URL = os.environ.get("TEST_REDIS_URL")
WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))


@contextmanager
def empty_stores(redis_slot):
    """Settings for an empty database and Redis. Stores in use together need different slots."""
    settings = {}
    if REDIS_URL:
        settings["redis_url"] = f"{REDIS_URL.rstrip('/')}/{WORKER * 4 + redis_slot}"
        with redis.Redis.from_url(settings["redis_url"]) as client:
            client.flushdb()
    if not POSTGRES_URL:
        yield settings
        return
    name = f"paifang_test_{secrets.token_hex(6)}"
    url = make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
    with psycopg.connect(POSTGRES_URL, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield {**settings, "database_url": url}
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
