"""Measuring in rounds: the servers take turns, so that a slow minute falls on all of them."""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from bench import processes
from bench.load import Result
from bench.servers import EMPTY, Server


@dataclass
class Figures:
    """One scenario on one server."""

    scenario: str
    server: Server
    runs: list[Result] = field(default_factory=list)
    megabytes: float = 0
    # Those of the warm-up too.
    failures: Counter[str] = field(default_factory=Counter)

    @property
    def rate(self) -> float:
        return median(run.rate for run in self.runs)

    @property
    def spread(self) -> str:
        rates = [run.rate for run in self.runs]
        return f"{min(rates):,.0f} to {max(rates):,.0f}"

    @property
    def p99(self) -> float:
        return median(run.milliseconds(0.99) for run in self.runs)

    def add(self, result: Result, *, counts: bool = True) -> None:
        self.failures += result.failures
        worker = processes.worker_of(self.server.pid)
        self.megabytes = max(self.megabytes, processes.megabytes(worker))
        if counts:
            self.runs.append(result)


def measure(
    servers: Sequence[Server], scenarios: Sequence[str], seconds: float, repeats: int
) -> list[Figures]:
    """The first round is the warm-up."""
    groups = [
        [Figures(name, server) for server in servers if server.name != EMPTY] for name in scenarios
    ]
    groups.append([Figures("empty", server) for server in servers if server.name == EMPTY])
    for number in range(repeats + 1):
        for group in groups:
            for figures in group if number % 2 else reversed(group):
                result = figures.server.measure(figures.scenario, seconds)
                figures.add(result, counts=number > 0)
                turn = f"{number}/{repeats}" if number else "warm-up"
                what = f"{figures.scenario} on {figures.server.name}"
                print(f"{turn}: {what}, {result.rate:,.0f}/s", file=sys.stderr)
    return [figures for group in groups for figures in group]
