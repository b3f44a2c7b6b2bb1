"""Throwaway stores on loopback, which a test can stop, freeze and start again."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
import redis

from tests.support.live import children_of, free_port, wait_for


class Server:
    """Runs inside its `with`, in a folder that goes with it."""

    owner = None
    stop_signal = signal.SIGKILL

    def __enter__(self):
        # Not pytest's folder, which another user cannot enter.
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="paifang-test-")), free_port()
        self.process = None
        try:
            self.prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process:
            self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        self.process = self._spawn(self.command)
        wait_for(self._is_ready, type(self).__name__)

    def stop(self):
        """As in a crash: nothing is saved, and no client is told."""
        self.process.send_signal(self.stop_signal)
        self.process.wait(30)

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self):
        """Connections stay open and new ones are accepted, but nothing is answered."""
        with frozen(self.process.pid), frozen(*children_of(self.process.pid)):
            yield

    def _spawn(self, command):
        with (self.folder / "log").open("ab") as log:
            return subprocess.Popen(
                command, cwd=self.folder, user=self.owner, stdout=log, stderr=log
            )

    def _is_ready(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with suppress(psycopg.OperationalError, redis.RedisError), self.connect():
            return True
        return False


class Postgres(Server):
    # It refuses to run as root.
    owner = "postgres" if os.geteuid() == 0 else None
    stop_signal = signal.SIGQUIT

    def prepare(self):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        initdb = debian[-1] if debian else shutil.which("initdb")
        if initdb is None:
            pytest.skip("PostgreSQL is not installed")
        if self.owner:
            shutil.chown(self.folder, self.owner)
        options = ["-Ddata", "-Upostgres", "-Atrust", "-EUTF8", "--no-locale", "--no-sync"]
        assert self._spawn([initdb, *options]).wait(120) == 0, (self.folder / "log").read_text()
        program = Path(initdb).with_name("postgres")
        self.command = [program, "-Ddata", "-h127.0.0.1", f"-p{self.port}", "-k", "", "-F"]
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"

    def connect(self):
        return psycopg.connect(self.url, autocommit=True)


class Standby(Postgres):
    def __init__(self, primary):
        self.primary = primary

    def prepare(self):
        if self.owner:
            shutil.chown(self.folder, self.owner)
        program = self.primary.command[0]
        copy = [program.with_name("pg_basebackup"), "-Ddata", "-RN", "-cfast", "-d"]
        assert self._spawn([*copy, self.primary.url]).wait(120) == 0
        self.command = [*self.primary.command, f"-p{self.port}"]
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"


class PgBouncer(Server):
    """In front of every database of a server, with the stock settings but for these."""

    owner = Postgres.owner

    def __init__(self, postgres, **options):
        self.postgres, self.options = postgres, options

    def prepare(self):
        program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
        if program is None:
            pytest.skip("PgBouncer is not installed")
        if self.owner:
            shutil.chown(self.folder, self.owner)
        options = {
            "listen_addr": "127.0.0.1",
            "listen_port": self.port,
            "unix_socket_dir": "",
            "auth_type": "any",
            **self.options,
        }
        (self.folder / "ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.postgres.port} user=postgres\n"
            "[pgbouncer]\n" + "".join(f"{name} = {value}\n" for name, value in options.items())
        )
        self.command = [program, "ini"]
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"

    connect = Postgres.connect


class Redis(Server):
    def __init__(self, *options):
        self.options = options

    def prepare(self):
        program = shutil.which("redis-server")
        if program is None:
            pytest.skip("redis-server is not on the PATH")
        self.command = [program, "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.command += self.options
        self.url = f"redis://127.0.0.1:{self.port}"

    def connect(self):
        client = redis.Redis.from_url(self.url, retry=None)
        client.ping()
        return client


@contextmanager
def frozen(*pids):
    def send(how):
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, how)

    send(signal.SIGSTOP)
    try:
        yield
    finally:
        send(signal.SIGCONT)
