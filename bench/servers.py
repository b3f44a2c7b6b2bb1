"""Each server, started on a fresh copy of the population."""

import json
import math
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import NullPool, create_engine, update

from bench import load, population, scratch
from bench.processes import ROOT, Command, Variables, free_port, program, run, serving
from bench.scenarios import Paths, Scenarios
from bench.wire import HOST
from core import clock
from models import Grant, SignIn

PAIFANG, DJANGO, OIDC_PROVIDER, EMPTY = "paifang", "django-oauth-toolkit", "oidc-provider", "empty"
PAIFANG_PATHS = Paths("/oauth/authorize", "/oauth/token", "/oauth/introspect", "/oauth/userinfo")
GUNICORN = [sys.executable, "-m", "gunicorn", "-c", "python:bench.gunicorn_options", "--workers=1"]
# Well within the five minutes after which Paifang notes a grant's use again.
RECENT_SECONDS = 120


@dataclass(frozen=True)
class Setup:
    scratch: Path
    users: int
    connections: int = 16
    idle_grants: bool = False


@dataclass
class Server:
    name: str
    setup: Setup
    folder: Path
    stack: ExitStack
    port: int = field(default_factory=free_port)
    pid: int = 0
    versions: list[str] = field(default_factory=list)
    before_run: Callable[[], None] = lambda: None

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.port}"

    @property
    def log(self) -> Path:
        return self.folder / "server.log"

    def serve(self, command: Command, variables: Variables, paths: Paths) -> None:
        self.pid = self.stack.enter_context(serving(command, self.port, self.log, variables))
        cookies = self.folder / "cookies.txt"
        users = cookies.read_text().splitlines() if cookies.exists() else []
        self.scenarios = Scenarios(self.port, paths, users)
        # The port opens before the worker has loaded its app.
        load.call(self.port, next(self.scenarios.empty()))

    def measure(self, scenario: str, seconds: float) -> load.Result:
        self.before_run()
        return load.run(self.port, self.scenarios.named(scenario), seconds, self.setup.connections)


@contextmanager
def running(name: str, setup: Setup) -> Iterator[Server]:
    setup.scratch.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="run-", dir=setup.scratch))
        server = Server(name, setup, Path(folder), stack)
        STARTERS[name](server)
        yield server


def _start_paifang(server: Server, on: str = "gunicorn") -> None:
    serve = [sys.executable, "-m", "paifang", "serve", "--workers=1", f"--port={server.port}"]
    server.versions.append(f"{on} {version(on)}")
    server.serve([*serve, f"--server={on}"], _prepare_paifang(server), PAIFANG_PATHS)


def _prepare_paifang(server: Server) -> Variables:
    filled = scratch.filled_instance(server.setup.scratch, server.setup.users)
    shutil.copytree(filled, server.folder, ignore=shutil.ignore_patterns("run"), dirs_exist_ok=True)
    database, last_done = server.folder / "paifang.db", -math.inf
    server.versions += [f"Paifang {version('paifang')}", f"Flask {version('flask')}"]

    def set_last_use() -> None:
        nonlocal last_done
        if server.setup.idle_grants or time.monotonic() - last_done > RECENT_SECONDS:
            _set_last_use(database, 3600 if server.setup.idle_grants else 0)
            last_done = time.monotonic()

    server.before_run = set_last_use
    return {
        "PAIFANG_INSTANCE": server.folder,
        "PAIFANG_ISSUER": server.url,
        "PAIFANG_RATE_LIMIT_SCALE": 1_000_000,
    }


def _set_last_use(database: Path, seconds_ago: int) -> None:
    """Using an idle grant costs a write, so a rate would otherwise depend on the data's age."""
    engine = create_engine(f"sqlite:///{database}", poolclass=NullPool)
    with engine.connect() as connection:
        connection.execute(update(Grant).values(last_used_at=clock.after(-seconds_ago)))
        connection.execute(update(SignIn).values(last_seen_at=clock.after(-seconds_ago)))
        connection.commit()
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")


def _start_django(server: Server) -> None:
    variables = {
        "PYTHONPATH": scratch.python_packages(server.setup.scratch, "django", scratch.DJANGO),
        "DJANGO_SETTINGS_MODULE": "bench.rivals.django_site.settings",
        "BENCH_FOLDER": server.folder,
        "BENCH_ISSUER": server.url,
    }
    run([sys.executable, "-m", "bench.rivals.django_site.fill", server.setup.users], variables)
    server.versions += [*scratch.DJANGO, f"gunicorn {version('gunicorn')}"]
    serve = [*GUNICORN, f"--bind={HOST}:{server.port}", "django.core.wsgi:get_wsgi_application()"]
    server.serve(serve, variables, Paths("/authorize/", "/token/", "/introspect/", "/userinfo/"))


def _start_oidc_provider(server: Server) -> None:
    folder, modules = server.folder, scratch.node_packages(server.setup.scratch) / "node_modules"
    # Node looks for packages beside the script.
    shutil.copytree(ROOT / "bench/rivals/oidc_provider", folder, dirs_exist_ok=True)
    (folder / "node_modules").symlink_to(modules)
    for name, data in population.as_data(server.setup.users).items():
        (folder / f"{name}.json").write_text(json.dumps(data))

    redis, address = program("redis-server"), folder / "redis.sock"
    store = [redis, "--port", 0, "--unixsocket", address, "--dir", folder, "--save", ""]
    store += ["--appendonly", "yes", "--appendfsync", "everysec"]
    server.stack.enter_context(serving(store, address, server.log))
    node = modules / scratch.NODE_PACKAGE / "bin/node"
    variables = {"NODE_ENV": "production", "BENCH_FOLDER": folder, "BENCH_ISSUER": server.url}
    # In a process of its own, which keeps the population out of the server's memory.
    run([node, folder / "fill.mjs"], variables)
    redis_version = run([redis, "--version"]).partition("v=")[2].split()[0]
    server.versions += [*scratch.OIDC_PROVIDER, f"Node {scratch.NODE}", f"Redis {redis_version}"]
    paths = Paths("/auth", "/token", "/token/introspection", "/me")
    server.serve([node, folder / "server.mjs"], variables, paths)


def _start_empty(server: Server) -> None:
    server.versions += [f"Flask {version('flask')}", f"gunicorn {version('gunicorn')}"]
    serve = [*GUNICORN, f"--bind={HOST}:{server.port}", "bench.empty:app"]
    server.serve(serve, {}, Paths("/", "/", "/", "/"))


STARTERS: dict[str, Callable[[Server], None]] = {
    PAIFANG: _start_paifang,
    "paifang-granian": partial(_start_paifang, on="granian"),
    DJANGO: _start_django,
    OIDC_PROVIDER: _start_oidc_provider,
    EMPTY: _start_empty,
}
