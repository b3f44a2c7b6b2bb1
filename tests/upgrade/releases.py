"""The released commits, each installed from the git history with its own requirements."""

import subprocess
import sys
import venv

from tests.support.live import ROOT

RELEASES = [
    "c70686c",
]
# Or this checkout's modules could stand in for the release's.
APART = ["env", "-u", "PYTHONPATH"]


def install(commit, folder):
    """Returns the release's `paifang` command."""
    source, python = folder / "source", folder / "venv/bin/python"
    _run("git", "clone", "-q", "--shared", "--no-checkout", ROOT, source)
    _run("git", "-C", source, "checkout", "-q", "--detach", commit)
    venv.create(folder / "venv", symlinks=True)
    # The file pins every package, so there is nothing to resolve.
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-compile"]
    _run(*pip, "-r", source / "requirements.txt", source)
    imported = _run(*APART, python, "-P", "-c", "import paifang; print(paifang.__file__)")
    assert imported.startswith(str(folder / "venv")), imported
    return [*APART, python.with_name("paifang")]


def _run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
