import gc
import os
from contextlib import ExitStack, contextmanager
from functools import partial

import pytest
from argon2 import PasswordHasher
from flask import Flask
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings
from jinja2 import FileSystemBytecodeCache

from app import create_app
from core import passwords
from core.outbound import untrusted
from core.settings import Settings
from core.storage.database import db
from models import Base
from services.accounts import challenge
from tests.support.certificates import write_certificate
from tests.support.chromium import running_chromium
from tests.support.factors import Key, Phone
from tests.support.live import Instance, serving
from tests.support.mail import smtp_server
from tests.support.mariadb import running_mariadb
from tests.support.publisher import NAMES, running_publisher
from tests.support.site import ISSUER, Site
from tests.support.stores import empty_stores
from tests.support.town import Town

pytest_plugins = ["tests.support.selection"]

# A developer's own settings must not lead the tests to real data.
for name in [name for name in os.environ if name.startswith("PAIFANG_")]:
    del os.environ[name]

# Children first.
EMPTIED = [
    table.name
    for table in reversed(Base.metadata.sorted_tables)
    if table.name not in ("signing_keys", "site_settings")
]

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--screenshots", metavar="FOLDER", help="save a picture of every page")


def pytest_collection_finish():
    # What the imports made stays for good, and each parsed page would set off a search through it.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _templates_compiled_once(tmp_path_factory):
    """For every app of this process and of its forks."""
    cache = FileSystemBytecodeCache(tmp_path_factory.mktemp("templates"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Flask, "jinja_options", {"bytecode_cache": cache})
        yield


@pytest.fixture(autouse=True)
def _cheap_hashing(request, monkeypatch):
    """Argon2id at its least cost, in this process alone. Servers and commands pay in full."""
    if not request.node.get_closest_marker("real_hashing"):
        monkeypatch.setattr(passwords, "_hasher", PasswordHasher(1, 8, 1))


@pytest.fixture(autouse=True)
def _cheap_challenges(monkeypatch):
    """In this process alone, as with hashing."""
    monkeypatch.setattr(challenge, "ITERATIONS", 1)


@contextmanager
def running_app(folder, redis_slot, **settings):
    with empty_stores(redis_slot) as stores:
        app = create_app(Settings(instance=folder, **stores | settings), announce=False)
        app.testing = True
        try:
            yield app
        finally:
            with app.app_context():
                db.engine.dispose()
            app.extensions["paifang"].close()


@pytest.fixture(scope="session")
def shared_app(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("instance"), 0, issuer=ISSUER) as app:
        yield app


@pytest.fixture
def site(shared_app):
    """A Paifang with no data but its signing key."""
    site = Site(shared_app)
    site.redis.flushdb()
    with site.context(), db.engine.begin() as connection:
        connection.exec_driver_sql("DELETE FROM site_settings WHERE name != 'has_signing_key'")
        for table in EMPTIED:
            connection.exec_driver_sql(f"DELETE FROM {table}")
    return site


@pytest.fixture
def configure(site, monkeypatch):
    """Change settings that are read on each request."""

    def change(**values):
        checked, live = Settings(**values), site.app.extensions["settings"]
        for name in values:
            monkeypatch.setattr(live, name, getattr(checked, name))

    return change


@pytest.fixture
def site_with(tmp_path):
    """Start one more Paifang, for settings that are read at start-up."""
    with ExitStack() as stack:
        yield lambda **settings: Site(stack.enter_context(running_app(tmp_path, 1, **settings)))


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    return write_certificate(tmp_path_factory.mktemp("tls") / "certificate.pem", *NAMES)


@pytest.fixture(autouse=True)
def resolver(monkeypatch):
    """What the guarded fetcher resolves. No test in this process looks a real name up."""
    known = {NAMES[0]: ["127.0.0.1"]}
    monkeypatch.setattr(untrusted, "resolve", lambda host, _port: known.get(host, []))
    return known


@pytest.fixture
def publisher(configure, certificate):
    """A stranger's host, which the site is allowed to reach."""
    configure(outbound_allowed_networks="127.0.0.1", outbound_ca_file=certificate)
    with running_publisher(certificate) as publisher:
        yield publisher


@pytest.fixture
def alice(site):
    return site.person("alice")


@pytest.fixture
def merchant(site):
    return site.person("shop", "merchant")


@pytest.fixture
def admin(site):
    return site.person("root", "admin")


@pytest.fixture(scope="session")
def mariadb():
    with running_mariadb() as server:
        yield server


@pytest.fixture(scope="module")
def shared_inbox():
    with smtp_server() as inbox:
        yield inbox


@pytest.fixture
def inbox(shared_inbox, site, configure, monkeypatch):
    """Turns mail on."""
    configure(mail={**shared_inbox.settings, "security": "none"})
    monkeypatch.setattr(shared_inbox, "site", site)
    yield shared_inbox
    shared_inbox.take()
    for replies in shared_inbox.refusals.values():
        replies.clear()


@pytest.fixture
def phone(alice):
    return Phone.of(alice)


@pytest.fixture
def key(alice):
    return Key.of(alice)


@pytest.fixture
def public_app(merchant):
    """A public client, which leaves its secret unused."""
    app = merchant.register()
    app.unused_secret, app.secret = app.secret, None
    return app


@pytest.fixture
def confidential_app(merchant):
    grant_types = ["authorization_code", "refresh_token", "client_credentials"]
    return merchant.register(name="Ledger", type="confidential", grant_types=grant_types)


@pytest.fixture
def make_town(site, configure, request):
    """Fills the site, with each feature on that has pages. No page calls these addresses."""
    forums = {
        side: {"url": f"https://{side}.example", "secret": f"the secret of the {side}"}
        for side in ("provider", "source")
    }
    configure(xmoj_url="https://judge.example", discourse=forums)
    return partial(Town, site, get_mariadb=partial(request.getfixturevalue, "mariadb"))


@pytest.fixture
def instance(tmp_path):
    """An empty instance, not yet started."""
    with empty_stores(1) as stores:
        yield Instance(tmp_path / "instance", **stores)


@pytest.fixture(scope="module")
def live_config():
    """The `config.toml` of `live`. A module may override it."""
    return ""


@pytest.fixture(scope="module")
def live(tmp_path_factory, live_config):
    """A running server with several workers. A module's tests share it, and its data."""
    with empty_stores(2) as stores:
        instance = Instance(tmp_path_factory.mktemp("live") / "instance", **stores)
        instance.configure(f"rate_limit_scale = 100\n{live_config}")
        with serving(instance, workers=3) as instance.server:
            yield instance


@pytest.fixture(scope="module")
def chromium():
    # For no longer than a module: while Playwright runs, `asyncio.run` cannot.
    with running_chromium() as browser:
        yield browser


@pytest.fixture
def page(chromium):
    """A tab in a fresh profile. A script error or a blocked resource in any tab fails the test."""
    problems = []
    context = chromium.new_context()
    context.on("weberror", lambda error: problems.append(str(error.error)))
    context.on(
        "console",
        lambda line: "Content Security Policy" in line.text and problems.append(line.text),
    )
    yield context.new_page()
    context.close()
    assert problems == []
