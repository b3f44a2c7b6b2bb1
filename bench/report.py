"""The parts of a report, in Markdown."""

import os
import platform
import re
import shutil
import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path

from bench.processes import LOAD_CORE, SERVER_CORE, run
from bench.rounds import Figures
from bench.servers import Server

# Past this share of its core, the load generator may be what limits a rate.
TOO_BUSY = 0.8
LOG_LINES = 30


def table(head: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """The columns after the first `labels` hold numbers."""
    rule = ["---"] * labels + ["--:"] * (len(head) - labels)
    for cells in (head, rule, *rows):
        print(f"| {' | '.join(cells)} |")
    print()


def share(part: float, whole: float, form: str) -> str:
    return form.format(part / whole) if whole else ""


def conditions(servers: Sequence[Server], measured: Sequence[Figures]) -> None:
    runs = measured[0].runs
    print(
        f"- Medians of {len(runs)} runs of {runs[0].seconds:g} s after a warm-up, on"
        f" {servers[0].setup.connections} connections. Servers on core {SERVER_CORE}, load on"
        f" core {LOAD_CORE}."
    )
    if servers[0].setup.idle_grants:
        print("- Paifang's grants and sign-ins were idle at the start of each run.")
    busiest = max(run.busy for figures in measured for run in figures.runs)
    warning = ", **so it may have been the limit**" if busiest > TOO_BUSY else ""
    print(f"- The load generator used at most {busiest:.0%} of its core{warning}.")
    print(f"- {_hardware()}. Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}.")
    if shutil.which("git") and Path(__file__).parent.with_name(".git").exists():
        print(f"- Commit {run(['git', 'describe', '--always', '--dirty'])}.")
    for name, versions in {server.name: server.versions for server in servers}.items():
        print(f"- {name}: {re.sub('==|@', ' ', ', '.join(versions))}.")


def failures(measured: Sequence[Figures]) -> bool:
    """Print each kind of failure, and the end of its server's log. Says whether there was any."""
    failed = [figures for figures in measured if figures.failures]
    for figures in failed:
        for reason, count in figures.failures.most_common(5):
            print(
                f"- **Failed** {count:,} times: {figures.scenario}, {figures.server.name}: {reason}"
            )
    for log in {figures.server.log for figures in failed}:
        print("\n```", *log.read_text().splitlines()[-LOG_LINES:], "```", sep="\n")
    return bool(failed)


def _hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB,"
        f" Linux {platform.release()}"
    )
