"""Servers in processes of their own, on loopback."""

import atexit
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from itertools import cycle
from pathlib import Path

import requests

from tests.support import forking
from tests.support.site import PASSWORD, Browser

ROOT = Path(__file__).parents[2]
PAIFANG = [sys.executable, "-m", "paifang"]


def _binds(port):
    with suppress(OSError), socket.socket() as probe:
        probe.bind(("127.0.0.1", port))
        return True
    return False


@cache
def _own_ports(size=500):
    """A block that is this process's alone, while it holds the first number's UDP port.

    It lies below the ports of outgoing connections, any of which could otherwise take a
    server's port before it starts, or while it restarts.
    """
    claim = socket.socket(type=socket.SOCK_DGRAM)
    atexit.register(claim.close)
    for first in range(20000, 32000, size):
        with suppress(OSError):
            claim.bind(("127.0.0.1", first))
            return cycle(range(first, first + size, 2))
    raise AssertionError("every block of ports is taken")


def free_port():
    """A port that nothing uses. The next is free too, for a program that takes two."""
    return next(port for port in _own_ports() if _binds(port) and _binds(port + 1))


def wait_for(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def parent_of(pid):
    with suppress(OSError):
        return int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])


def children_of(pid):
    everyone = sorted(int(path.name) for path in Path("/proc").glob("[0-9]*"))
    return [other for other in everyone if parent_of(other) == pid]


def _execute(command, env, cwd, log_path):
    with log_path.open("wb") as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        return subprocess.Popen(command, env=env, cwd=cwd, start_new_session=True, **streams)


def _fork(arguments, env, cwd, log_path):
    log_path.write_text("")
    return forking.Fork(arguments, env, cwd, os.devnull, log_path, log_path)


class Process:
    """A server, with everything that it prints in `log`. Leaving the `with` stops it.

    It has `seconds` to answer at `url`. With None, the caller waits for that.
    """

    def __init__(self, command, url, log_path, env=None, cwd=ROOT, seconds=60, spawn=_execute):
        self.url, self._log_path = url, log_path
        self.process = spawn(command, os.environ | (env or {}), cwd, log_path)
        if seconds:
            self.wait_until_up(seconds)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    @property
    def workers(self):
        return children_of(self.process.pid)

    def wait_until_up(self, seconds=60):
        try:
            wait_for(self._answers, self.url, seconds)
        except AssertionError:
            self.kill()
            raise

    def stop(self, how=signal.SIGTERM):
        if self.process.returncode is None:
            try:
                os.killpg(self.process.pid, how)
            except ProcessLookupError:
                self.process.kill()  # A fork so new that it has no group yet.
            self.process.wait(30)

    def kill(self):
        """`kill -9` of the master and every worker at once."""
        self.stop(signal.SIGKILL)

    def _answers(self):
        assert self.process.poll() is None, self.log
        with suppress(requests.RequestException):
            requests.get(self.url, timeout=10)
            return True
        return False


class Instance:
    """An instance folder and its stores, on which commands can be run.

    They are forked, unless a test names the `program` or a whole command.
    """

    def __init__(self, folder, program=None, cwd=ROOT, **settings):
        self.folder, self.program, self.cwd = folder, program, cwd
        self.port = free_port()
        self.url = f"http://localhost:{self.port}"
        settings = {"instance": folder, **settings}
        self.env = {f"PAIFANG_{name.upper()}": str(value) for name, value in settings.items()}

    def configure(self, toml):
        self.folder.mkdir(exist_ok=True)
        (self.folder / "config.toml").write_text(toml, encoding="utf-8")

    def run(self, *arguments, stdin=""):
        env = os.environ | self.env
        if not self.program:
            return forking.run(arguments, env, self.cwd, stdin, timeout=120)
        options = {"input": stdin, "capture_output": True, "text": True, "timeout": 120}
        return subprocess.run([*self.program, *arguments], env=env, cwd=self.cwd, **options)

    def start(self, command=None, workers=2, **options):
        serve = ["serve", f"--port={self.port}", f"--workers={workers}"]
        if not command and self.program:
            command = [*self.program, *serve]
        log = self.folder.with_name(f"{self.folder.name}-{time.monotonic_ns()}.log")
        spawn = _execute if command else _fork
        return Process(command or serve, self.url, log, self.env, self.cwd, spawn=spawn, **options)

    def browser(self):
        return Browser(self._forward)

    def person(self, name, kind="user", clicks_twice=False):
        """A browser that has signed up through the form."""
        browser = self.browser()
        browser.clicks_twice = clicks_twice
        form = browser.get("/signup").forms[0]
        form["username"], form["email"], form["password"] = name, f"{name}@example.com", PASSWORD
        form["account_type"] = kind
        form.submit(status=303)
        return browser

    def _forward(self, environ, start_response):
        """A WSGI app that passes each request on over HTTP, so that WebTest can drive a server."""
        headers = {
            name[5:].replace("_", "-"): value
            for name, value in environ.items()
            if name.startswith("HTTP_") and name != "HTTP_HOST"
        }
        if environ.get("CONTENT_TYPE"):
            headers["Content-Type"] = environ["CONTENT_TYPE"]
        reply = requests.request(
            environ["REQUEST_METHOD"],
            f"{self.url}{environ['PATH_INFO']}?{environ['QUERY_STRING']}",
            data=environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0)),
            headers=headers,
            allow_redirects=False,
            timeout=60,
        )
        passed = [pair for pair in reply.raw.headers.items() if pair[0].lower() != "connection"]
        start_response(f"{reply.status_code} {reply.reason}", passed)
        return [reply.content]


@contextmanager
def serving(instance, workers=1, **options):
    """A server that is killed at the end, which is quicker than a stop and works when it hangs."""
    server = instance.start(workers=workers, **options)
    try:
        yield server
    finally:
        server.kill()


def assert_whole_sign_in(instance, name):
    """Sign up, out and in, register an app, consent and use the token. Each click is double."""
    person = instance.person(name, clicks_twice=True)
    person.get("/logout").forms[0].submit(status=303)
    assert not person.is_signed_in
    assert person.sign_in(name).status_int == 303
    app = person.register()
    assert app.userinfo(person.tokens_for(app)["access_token"]).json["name"] == name
    assert "--accent" in person.get("/static/css/base.css").text
