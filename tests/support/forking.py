"""`paifang serve`, forked from a process that has done its imports, which are most of a start."""

import multiprocessing
import os
import signal
from contextlib import contextmanager, suppress

import requests

from tests.support.live import children_of, wait_for

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload([__name__, "paifang.cli", "core.storage.postgres"])


class Server:
    def __init__(self, instance, workers):
        self._url = instance.url
        self._log_path = instance.folder.with_name(f"{instance.folder.name}.log")
        self._log_path.write_text("")
        arguments = ["serve", f"--port={instance.port}", f"--workers={workers}"]
        self._process = _forks.Process(target=_run, args=[arguments, instance.env, self._log_path])
        self._process.start()

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    @property
    def workers(self):
        return children_of(self._process.pid)

    def wait_until_up(self):
        def answers():
            assert self._process.is_alive(), self.log
            with suppress(requests.RequestException):
                return requests.get(f"{self._url}/healthz", timeout=10).ok

        wait_for(answers, self._url)

    def kill(self):
        """`kill -9` of the master and every worker at once."""
        if self._process.is_alive():
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.join(30)


@contextmanager
def serving(instance, workers=1, wait=True):
    server = Server(instance, workers)
    try:
        if wait:
            server.wait_until_up()
        yield server
    finally:
        server.kill()


def _run(arguments, env, log_path):
    from paifang.cli import cli

    os.setsid()
    os.environ.update(env)
    log = os.open(log_path, os.O_WRONLY | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    cli(arguments)
