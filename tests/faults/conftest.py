import secrets
from contextlib import ExitStack

import pytest

from app import create_app
from core.settings import Settings
from core.storage.database import db
from tests.support.servers import Postgres, Redis
from tests.support.site import ISSUER, Site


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


@pytest.fixture
def database_url(postgres):
    """An empty database."""
    name = f"test_{secrets.token_hex(6)}"
    with postgres.connect() as server:
        server.execute(f"CREATE DATABASE {name}")
    yield f"{postgres.url.rpartition('/')[0]}/{name}"
    with postgres.connect() as server:
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def start(tmp_path):
    """Start a Paifang in this process, whose instance folder is `tmp_path`."""

    def stop(app):
        with app.app_context():
            db.engine.dispose()
        app.extensions["paifang"].close()

    def start(**settings):
        app = create_app(Settings(instance=tmp_path, issuer=ISSUER, **settings), announce=False)
        app.testing = True
        stack.callback(stop, app)
        return Site(app)

    with ExitStack() as stack:
        yield start
