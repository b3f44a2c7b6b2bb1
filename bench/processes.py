"""Child processes, pinned to the servers' core."""

import os
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.wire import HOST

ROOT = Path(__file__).parent.parent
START_SECONDS = 60
# Read before this process pins itself.
CORES = sorted(os.sched_getaffinity(0))
SERVER_CORE, LOAD_CORE = CORES[0], CORES[-1]

Command = Sequence[object]
Variables = Mapping[str, object]


def program(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise SystemExit(f"The benchmark needs {name}, which is not on the PATH.")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def run(command: Command, variables: Variables | None = None) -> str:
    """Run a command to its end, and return what it printed."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, env=_environment(variables or {}), cwd=ROOT, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


@contextmanager
def serving(
    command: Command, address: int | Path, log: Path, variables: Variables | None = None
) -> Iterator[int]:
    """Start a server, wait until its port or unix socket is open, and yield its process ID."""
    with log.open("ab") as output:
        process = subprocess.Popen(
            [program("taskset"), "-c", str(SERVER_CORE), *map(str, command)],
            env=_environment(variables or {}),
            cwd=ROOT,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + START_SECONDS
        while not _is_open(address):
            if process.poll() is not None or time.monotonic() > deadline:
                raise SystemExit(f"A server did not start:\n{log.read_text()}")
            time.sleep(0.05)
        yield process.pid
    finally:
        # Its data is thrown away, so it need not stop in good order.
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def worker_of(server: int) -> int:
    """The process that answers requests: the largest child, or with none the server itself."""
    everyone = [int(path.name) for path in Path("/proc").glob("[0-9]*")]
    children = [pid for pid in everyone if _status(pid, "PPid") == server]
    return max(children, key=megabytes, default=server)


def megabytes(pid: int) -> float:
    return _status(pid, "VmRSS") * 1024 / 1e6


def _status(pid: int, field: str) -> int:
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith(f"{field}:"):
                return int(line.split()[1])
    return 0


def _is_open(address: int | Path) -> bool:
    if isinstance(address, Path):
        return address.exists()
    with socket.socket() as probe:
        return probe.connect_ex((HOST, address)) == 0


def _environment(variables: Variables) -> dict[str, str]:
    # A developer's own settings must not lead the load to real data.
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PAIFANG_")}
    # pip has compiled the rivals, as it would an installed Paifang.
    kept.pop("PYTHONDONTWRITEBYTECODE", None)
    return kept | {name: str(value) for name, value in variables.items()}
