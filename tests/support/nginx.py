"""Real nginx on loopback."""

import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.live import wait_for

TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@contextmanager
def running_nginx(folder, site, port):
    """Run nginx with `site` as the inside of its `http` block, which listens on `port`."""
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if program is None:
        pytest.skip("nginx is not on the PATH")
    folder.mkdir(parents=True, exist_ok=True)
    paths = "".join(f'{name}_temp_path "{folder / name}";\n' for name in TEMPORARY)
    (folder / "nginx.conf").write_text(
        # One process, which stays this user and so can read the test's private folders.
        f'daemon off;\nmaster_process off;\npid "{folder}/nginx.pid";\nevents {{}}\n'
        f"http {{\naccess_log off;\n{paths}{site}\n}}\n"
    )
    log = folder / "nginx.log"
    command = [program, "-p", folder, "-c", folder / "nginx.conf", "-e", log]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def listens():
        assert process.poll() is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_for(listens, "nginx")
        yield
    finally:
        process.terminate()
        process.wait(30)
