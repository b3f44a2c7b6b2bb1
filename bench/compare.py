"""Paifang beside its rivals."""

import re
import shutil
from collections.abc import Sequence
from contextlib import ExitStack

from bench import population, processes, report, rounds
from bench.rounds import Figures
from bench.servers import DJANGO, EMPTY, OIDC_PROVIDER, Setup, running


def main(
    setup: Setup, names: Sequence[str], scenarios: Sequence[str], seconds: float, repeats: int
) -> bool:
    """Says whether every operation succeeded."""
    with ExitStack() as stack:
        servers = [stack.enter_context(running(name, setup)) for name in names]
        measured = rounds.measure(servers, scenarios, seconds, repeats)
        _print_table(measured, [name for name in (DJANGO, OIDC_PROVIDER) if name in names])
        print(f"- {setup.users:,} users and {setup.users * population.TOKENS_A_USER:,} tokens.")
        report.conditions(servers, measured)
        if EMPTY in names:
            _check_generator(measured[-1], seconds)
        return not report.failures(measured)


def _print_table(measured: Sequence[Figures], rivals: Sequence[str]) -> None:
    rates = {(figures.scenario, figures.server.name): figures.rate for figures in measured}

    def row(figures: Figures) -> list[str]:
        others = [rates.get((figures.scenario, rival), 0) for rival in rivals]
        return [
            *(figures.scenario, figures.server.name, f"{figures.rate:,.0f}", figures.spread),
            *(report.share(figures.rate, other, "{:.2f}") for other in others),
            *(f"{figures.p99:.1f}", f"{figures.megabytes:.0f}", f"{figures.failures.total():,}"),
        ]

    head = ["Scenario", "Server", "A second", "Range", *(f"÷ {rival}" for rival in rivals)]
    report.table([*head, "p99 ms", "Worker MB", "Failed"], map(row, measured), labels=2)


def _check_generator(empty: Figures, seconds: float) -> None:
    """If wrk gets no more from the empty route, our generator was not holding it back."""
    ours = f"- On the empty route the load generator reached {empty.rate:,.0f} a second"
    if not shutil.which("wrk"):
        print(f"{ours}. Install wrk to check that against it.")
        return
    options = ["-t1", f"-c{empty.server.setup.connections}", f"-d{max(1, round(seconds))}s"]
    output = processes.run(["wrk", *options, f"{empty.server.url}/"])
    [rate] = re.findall(r"Requests/sec:\s*([\d.]+)", output)
    print(f"{ours}, and wrk {float(rate):,.0f}.")
