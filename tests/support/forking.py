"""`paifang`, forked from a process that has done its imports, which are most of a start."""

import gc
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from flask import Flask

import paifang

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload([__name__, "paifang.cli", "core.storage.postgres", "alembic.command"])


class Fork:
    """As much of `subprocess.Popen` as the tests use. Its three streams are paths of files."""

    def __init__(self, arguments, env, cwd, stdin, stdout, stderr):
        self.args = [str(argument) for argument in arguments]
        given = [self.args, env, cwd, (stdin, stdout, stderr), Flask.jinja_options]
        self._process = _forks.Process(target=_main, args=given)
        self._process.start()
        self.pid, self.returncode = self._process.pid, None

    def poll(self):
        self.returncode = self._process.exitcode
        return self.returncode

    def wait(self, timeout):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def run(arguments, env, cwd, stdin, timeout):
    """As `subprocess.run` does, with the output captured as text."""
    with tempfile.TemporaryDirectory() as folder:
        given, *printed = (Path(folder, name) for name in ("stdin", "stdout", "stderr"))
        given.write_text(stdin)
        fork = Fork(arguments, env, cwd, given, *printed)
        try:
            fork.wait(timeout)
        finally:
            fork.kill()
        texts = [path.read_text() for path in printed]
        return subprocess.CompletedProcess(fork.args, fork.returncode, *texts)


def _main(arguments, env, cwd, streams, jinja_options):
    os.setsid()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for number, path in enumerate(streams):
        opened = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT if number else os.O_RDONLY)
        os.dup2(opened, number)
        os.close(opened)
    sys.stdin, sys.argv = os.fdopen(0), ["paifang", *arguments]
    Flask.jinja_options = jinja_options
    # A collection would copy every page that the imports filled.
    gc.freeze()
    paifang.main()
