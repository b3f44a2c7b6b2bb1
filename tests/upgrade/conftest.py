from contextlib import ExitStack, nullcontext
from functools import cache

import pytest

from tests.sources.forums.boards import Hustoj
from tests.support.live import Instance
from tests.support.mail import smtp_server
from tests.support.mariadb import running_mariadb
from tests.support.publisher import running_publisher
from tests.support.stores import POSTGRES_URL, empty_stores
from tests.upgrade.community import Community, Mailbox
from tests.upgrade.releases import RELEASES, install

DATABASES = ["sqlite", "postgresql"] if POSTGRES_URL else ["sqlite"]
IN_PLACE = "in_place"
WAYS = [
    (release, source, target)
    for release in RELEASES
    for source in DATABASES
    for target in (IN_PLACE, *DATABASES)
]


def stores_of(database, redis_slot):
    return nullcontext({}) if database == "sqlite" else empty_stores(redis_slot)


@pytest.fixture(scope="module")
def forum():
    with running_mariadb() as server:
        board = Hustoj(server)
        board.add(1, "member")
        yield board


@pytest.fixture(scope="module")
def filled(tmp_path_factory, forum, certificate):
    """Gives the community of a release on a database. Each is made once."""
    installed = cache(lambda release: install(release, tmp_path_factory.mktemp(release)))

    @cache
    def fill(release, database):
        folder = tmp_path_factory.mktemp(database)
        stores = stack.enter_context(stores_of(database, 1))
        instance = Instance(folder / "instance", installed(release), cwd=folder, **stores)
        return Community(instance, forum, mailbox, publisher, certificate)

    with ExitStack() as stack:
        mailbox = stack.enter_context(smtp_server(Mailbox()))
        publisher = stack.enter_context(running_publisher(certificate, "localhost"))
        yield fill


@pytest.fixture(scope="module", params=WAYS, ids="-".join)
def site(request, filled, tmp_path_factory):
    """A release's community, served by this checkout: on its own data, or on its backup."""
    release, source, target = request.param
    community = filled(release, source)
    old = community.instance
    with nullcontext({}) if target == IN_PLACE else stores_of(target, 3) as stores:
        new = Instance(tmp_path_factory.mktemp("restored") / "instance", **stores)
        new.port, new.url = old.port, old.url
        if target == IN_PLACE:
            new.folder, new.env = old.folder, old.env
        else:
            community.configure(new)
            restored = new.run("restore", community.backup)
            assert restored.returncode == 0, restored.stderr
        community.rewind()
        community.upgraded = new
        with new.start(workers=1) as server:
            yield community
        assert "Traceback" not in server.log
