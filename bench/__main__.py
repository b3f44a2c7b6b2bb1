"""`python -m bench [compare|scale|hold]`."""

import argparse
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from bench import compare, processes, report, scale
from bench.rounds import Figures
from bench.scenarios import NAMES
from bench.servers import DJANGO, EMPTY, OIDC_PROVIDER, PAIFANG, STARTERS, Setup, running

COMMANDS = """compare: Paifang beside its rivals. scale: Paifang with a large database and with a
tenth of it. hold: keep the first server under the first scenario's load, for a profiler."""
DEFAULTS = {
    "compare": {"servers": [PAIFANG, DJANGO, OIDC_PROVIDER, EMPTY], "users": 2000, "seconds": 2},
    "scale": {"servers": [PAIFANG], "users": 100_000, "seconds": 2},
    "hold": {"servers": [PAIFANG], "users": 2000, "seconds": 120},
}


def main() -> bool:
    options = _read_options()
    if processes.SERVER_CORE == processes.LOAD_CORE:
        raise SystemExit("The benchmark needs two cores.")
    os.sched_setaffinity(0, {processes.LOAD_CORE})
    # So that the servers are stopped then too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    setup = Setup(
        options.scratch.resolve(), options.users, options.connections, options.idle_grants
    )
    servers, scenarios, seconds = options.servers, options.scenarios, options.seconds
    if options.command == "scale":
        return scale.main(setup, servers[0], scenarios, seconds, options.repeats)
    if options.command == "hold":
        return _hold(setup, servers[0], "empty" if servers[0] == EMPTY else scenarios[0], seconds)
    return compare.main(setup, servers, scenarios, seconds, options.repeats)


def _hold(setup: Setup, name: str, scenario: str, seconds: float) -> bool:
    with running(name, setup) as server:
        figures = Figures(scenario, server)
        figures.add(server.measure(scenario, 1), counts=False)
        worker, end = processes.worker_of(server.pid), time.monotonic() + seconds
        print(f"{scenario} on {server.url}. Try: py-spy record --gil --pid {worker}", flush=True)
        while (left := end - time.monotonic()) > 0.5:
            result = server.measure(scenario, min(left, 2))
            figures.add(result, counts=False)
            print(f"{result.rate:,.0f}/s, {result.failures.total()} failed", flush=True)
        return not report.failures([figures])


def _read_options() -> argparse.Namespace:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    parser = argparse.ArgumentParser(prog="python -m bench")
    add = parser.add_argument
    add("command", nargs="?", default="compare", choices=DEFAULTS, help=COMMANDS)
    add("--servers", type=_some_of(STARTERS), help=f"any of {','.join(STARTERS)}")
    add("--scenarios", type=_some_of(NAMES), default=NAMES, help=f"any of {','.join(NAMES)}")
    add("--seconds", type=float, help="of each run (2), or of the hold (120)")
    add("--repeats", type=int, default=9, help="runs after the warm-up (9)")
    add("--connections", type=int, default=16, help="(16)")
    add("--users", type=int, help="each with ten tokens (2,000; for scale, 100,000)")
    add("--idle-grants", action="store_true", help="so that Paifang notes each grant's first use")
    add("--scratch", type=Path, default=cache / "paifang-bench", help="(%(default)s)")
    parser.set_defaults(**DEFAULTS[parser.parse_args().command])
    options = parser.parse_args()
    if min(options.seconds, options.repeats, options.connections) <= 0:
        parser.error("--seconds, --repeats and --connections must be above 0")
    # Each connection refreshes for a user of its own.
    least = max(options.connections, 10) * (10 if options.command == "scale" else 1)
    if options.users < least:
        parser.error(f"--users must be at least {least}")
    if options.command == "scale" and not options.servers[0].startswith(PAIFANG):
        parser.error("scale measures only Paifang")
    return options


def _some_of(known: Iterable[str]) -> Callable[[str], list[str]]:
    def read(text: str) -> list[str]:
        names = list(dict.fromkeys(text.split(",")))
        if not set(names) <= set(known):
            raise argparse.ArgumentTypeError(f"choose from {','.join(known)}")
        return names

    return read


if __name__ == "__main__":
    try:
        sys.exit(not main())
    except KeyboardInterrupt:
        sys.exit(130)
