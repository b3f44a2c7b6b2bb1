import shutil
from pathlib import Path

import pytest

from tests.sources.forums.boards import Discuz, Hustoj, MyBB, PhpBB
from tests.sources.forums.bridge.forum import Forum
from tests.support.live import Process, free_port
from tests.support.mariadb import READER_PASSWORD

every_kind = pytest.mark.parametrize("forum", [Discuz, PhpBB, MyBB, Hustoj], indirect=True)


@pytest.fixture(scope="package")
def web_host(tmp_path_factory, mariadb):
    """The address and folder of a PHP that serves each stand-in from a sub-folder."""
    if not shutil.which("php"):
        pytest.skip("needs php on the PATH")
    scratch, port = tmp_path_factory.mktemp("php"), free_port()
    folder = shutil.copytree(Path(__file__).with_name("stand_ins"), scratch / "www")
    options = {
        # A warning then spoils the reply.
        "display_errors": 1,
        "error_reporting": -1,
        "output_buffering": 0,
        "arg_separator.output": '"&amp;"',
        "opcache.enable": 0,
        "allow_url_fopen": 0,
        "session.save_path": scratch,
    }
    command = ["php", *(f"-d{name}={value}" for name, value in options.items())]
    command += ["-S", f"127.0.0.1:{port}", "-t", folder]
    env = {"DB_PORT": str(mariadb.port), "DB_PASSWORD": READER_PASSWORD}
    url = f"http://127.0.0.1:{port}"
    with Process(command, f"{url}/none.txt", scratch / "log", env, folder):
        yield url, folder


@pytest.fixture
def bare_forum(request, site, admin, mariadb, use, web_host):
    """A forum with the member carol, and no bridge yet. MyBB, unless the test is parametrized."""
    kind = request.node.callspec.params.get("forum") if hasattr(request.node, "callspec") else None
    board = (kind or MyBB)(mariadb)
    forum = Forum(site, admin, board, *web_host)
    use(board, site_url=forum.url, name="Old Town")
    return forum


@pytest.fixture
def forum(bare_forum):
    bare_forum.install()
    return bare_forum
