"""A throwaway MariaDB on loopback, whose user `reader` may read the database `bbs`."""

import getpass
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pymysql
import pytest

from tests.support.live import free_port, wait_for

# Debian keeps the server off an ordinary user's PATH.
SERVER = shutil.which("mariadbd", path=f"{os.environ['PATH']}:/usr/sbin")
READER_PASSWORD = "r3ad-only-s3cret"


class MariaDB:
    def __init__(self, port, root):
        self.port, self._root = port, root

    def run(self, sql, *values):
        with self._root.cursor() as cursor:
            cursor.execute(sql, values or None)
            return cursor.fetchall()

    def url(self, user, password, database):
        return f"mysql://{user}:{password}@127.0.0.1:{self.port}/{database}"


@contextmanager
def running_mariadb():
    if SERVER is None:
        pytest.skip("MariaDB is not on the PATH")
    # Not under pytest's folder, whose path can be too long for a socket.
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        options = ["--no-defaults", f"--datadir={folder / 'data'}", f"--user={getpass.getuser()}"]
        options += ["--innodb-log-file-size=4M", "--innodb-flush-log-at-trx-commit=0"]
        # As it starts, it deletes every temporary table in this folder, whoever made them.
        options += [f"--tmpdir={folder}"]
        subprocess.run(
            ["mariadb-install-db", *options, "--skip-test-db"], check=True, capture_output=True
        )
        options += [f"--socket={folder / 'socket'}", f"--log-error={folder / 'log'}"]
        options += ["--bind-address=127.0.0.1", f"--port={port}", "--skip-name-resolve"]
        with subprocess.Popen([SERVER, *options, "--debug-no-sync"]) as server:

            def connect():
                assert server.poll() is None, (folder / "log").read_text()
                if not (folder / "socket").exists():
                    return None
                with suppress(pymysql.OperationalError):
                    return pymysql.connect(
                        unix_socket=str(folder / "socket"), user=getpass.getuser(), autocommit=True
                    )

            try:
                with wait_for(connect, "MariaDB") as root:
                    database = MariaDB(port, root)
                    database.run("CREATE USER reader@'127.0.0.1' IDENTIFIED BY %s", READER_PASSWORD)
                    database.run("GRANT SELECT ON bbs.* TO reader@'127.0.0.1'")
                    yield database
            finally:
                server.kill()
