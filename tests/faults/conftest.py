import pytest

from tests.support.servers import Postgres, Redis


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis_server():
    with Redis() as server:
        yield server


@pytest.fixture(scope="module")
def own_stores(postgres, redis_server, request):
    """Settings for an empty database and Redis, on servers that the tests may break."""
    name = request.module.__name__.rpartition(".")[2]
    with postgres.connect() as database, redis_server.connect() as redis:
        database.execute(f"CREATE DATABASE {name}")
        redis.flushall()
    yield {
        "database_url": f"{postgres.url.rpartition('/')[0]}/{name}",
        "redis_url": redis_server.url,
    }
    with postgres.connect() as database:
        database.execute(f"DROP DATABASE {name} WITH (FORCE)")
