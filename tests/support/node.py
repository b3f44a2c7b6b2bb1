"""Scenarios that run in Node, on the packages of `tests/node`.

A scenario is a function in a script there, and returns what it saw. Where it needs a person, it
calls `ask("name", ...)`, and waits for the result of the Python function of that name in `steps`.
"""

import json
import shutil
import subprocess
import tempfile
import threading

import pytest

from tests.support.live import ROOT

FOLDER = ROOT / "tests" / "node"
PATIENCE = 120

needs_node = pytest.mark.skipif(
    not (shutil.which("node") and (FOLDER / "node_modules").is_dir()),
    reason="needs node on the PATH, and `npm ci` in tests/node",
)


def run_scenario(script, scenario, settings, **steps):
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            ["node", FOLDER / script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            encoding="utf-8",
        ) as node,
    ):
        watchdog = threading.Timer(PATIENCE, node.kill)
        watchdog.start()
        try:
            _send(node, {"scenario": scenario, "settings": settings})
            for message in map(json.loads, node.stdout):
                if "step" not in message:
                    return message.get("result")
                _send(node, steps[message["step"]](*message["values"]))
        finally:
            watchdog.cancel()
            node.kill()
        errors.seek(0)
        pytest.fail(f"{scenario} in {script} ended without a result:\n{errors.read()}")


def _send(node, message):
    print(json.dumps(message), file=node.stdin, flush=True)
