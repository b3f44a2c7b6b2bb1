from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.real_forums.community import Community, Guest
from tests.real_forums.forums import FORUMS

SOURCES = pytest.StashKey()

# A forum compiles each template at its first use.
expect.set_options(timeout=20_000)


def pytest_addoption(parser):
    for kind in FORUMS:
        parser.addoption(f"--{kind}", metavar="FOLDER", help=f"the source of {kind}")


def pytest_configure(config):
    sources = config.stash[SOURCES] = {}
    for kind, forum in FORUMS.items():
        if folder := config.getoption(kind):
            try:
                sources[kind] = forum.find_source(Path(folder).expanduser())
            except ValueError as error:
                raise pytest.UsageError(f"{kind.upper()}: {error}") from None
    if not sources:
        folders = " ".join(f"{kind.upper()}=FOLDER" for kind in FORUMS)
        raise pytest.UsageError(
            f"Name the source of at least one forum: make test-forums {folders}\n"
            "docs/contributing/development.md says where to get them."
        )


def pytest_terminal_summary(config, terminalreporter):
    if missing := [kind.upper() for kind in FORUMS if kind not in config.stash[SOURCES]]:
        terminalreporter.write_line(f"Not run, as no folder was given: {', '.join(missing)}.")


def pytest_generate_tests(metafunc):
    kinds = list(metafunc.config.stash[SOURCES])
    metafunc.parametrize("community", kinds, indirect=True, scope="session")


@pytest.fixture(scope="session")
def community(request, mariadb, tmp_path_factory):
    """As its owner leaves it at the end of the guide."""
    kind, pictures = request.param, request.config.getoption("--screenshots")
    source, folder = request.config.stash[SOURCES][kind], tmp_path_factory.mktemp(kind)
    with Community(kind, source, folder, mariadb, pictures and Path(pictures)).running() as running:
        yield running


@pytest.fixture
def forum(community):
    return community.forum


@pytest.fixture
def new_guest(community):
    guests = []

    def make(**options):
        guests.append(Guest(community, **options))
        return guests[-1]

    yield make
    for guest in guests:
        guest.context.close()


@pytest.fixture
def guest(new_guest):
    return new_guest()
