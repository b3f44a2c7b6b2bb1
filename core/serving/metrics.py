"""Prometheus metrics. Each worker counts in a file of its own, and a scrape adds them all up."""

import os
from pathlib import Path
from typing import Any

from core.settings import Settings

# By name: the help text and the labels.
COUNTERS = {
    "requests": ("Requests answered.", ["route", "status"]),
    "tokens_issued": ("Replies that carried an access token.", ["grant_type"]),
    "refusals": ("Protocol requests refused.", ["endpoint", "error"]),
    "rations_spent": ("Things not stored, because their caller's ration was spent.", ["kind"]),
    "job_failures": ("Turns of a background job that failed.", ["job"]),
}
BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5)

# The library keeps its state for the whole process. While this is empty, metrics are off.
_metrics: dict[str, Any] = {}


def start(settings: Settings) -> None:
    if _metrics or not settings.metrics_token:
        return
    folder = settings.instance / "run" / "metrics"
    folder.mkdir(mode=0o700, exist_ok=True)
    # A dead worker's counts must stay in the sum while any other worker counts on.
    files = list(folder.glob("*.db"))
    if not any(map(_has_live_writer, files)):
        for file in files:
            file.unlink()
    # The library reads this as it is imported.
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder)
    from prometheus_client import Counter, Histogram

    for name, (text, labels) in COUNTERS.items():
        _metrics[name] = Counter(f"paifang_{name}", text, labels, registry=None)
    _metrics["seconds"] = Histogram(
        "paifang_request_seconds", "Time to answer.", ["route"], buckets=BUCKETS, registry=None
    )


def count(name: str, *labels: object) -> None:
    if _metrics:
        _metrics[name].labels(*labels).inc()


def note_request(route: str, status: str, seconds: float) -> None:
    count("requests", route, status)
    if _metrics:
        _metrics["seconds"].labels(route).observe(seconds)


def report() -> bytes:
    from prometheus_client import CollectorRegistry, generate_latest, multiprocess

    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


def _has_live_writer(file: Path) -> bool:
    try:
        os.kill(int(file.stem.rpartition("_")[2]), 0)
    except (OSError, ValueError):
        return False
    return True
