"""Work that recurs. Every worker offers to do it, and Redis picks one for each turn."""

import logging
import os
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flask import Flask

from core.serving import metrics
from core.storage.redis_store import redis

log = logging.getLogger("paifang.jobs")

# Between a worker's looks for a turn that is due.
MIN_PAUSE_SECONDS, MAX_PAUSE_SECONDS = 0.5, 5


@dataclass(frozen=True)
class Job:
    """A turn may outlast `seconds` and overlap the next, so `run` must be safe to run twice."""

    name: str
    # A function, where an admin can change it while the server runs.
    seconds: int | Callable[[], int]
    run: Callable[[], object]


class Scheduler:
    def __init__(self, app: Flask, jobs: Sequence[Job]) -> None:
        self._app, self.jobs = app, jobs
        self._process: int | None = None
        self._starting = threading.Lock()
        app.extensions["scheduler"] = self
        # gunicorn starts it with each worker. Other servers have no hook but the first request.
        app.before_request(self.start)

    def start(self) -> None:
        # Threads do not survive a fork. Tests in one process run the jobs themselves.
        if self._process == os.getpid() or self._app.testing:
            return
        with self._starting:
            if self._process != os.getpid():
                self._process = os.getpid()
                for job in self.jobs:
                    threading.Thread(target=self._repeat, args=[job], daemon=True).start()

    def _repeat(self, job: Job) -> None:
        longest = MAX_PAUSE_SECONDS
        if not callable(job.seconds):
            longest = min(job.seconds, longest)
        pause: float = longest
        while True:
            time.sleep(pause)
            try:
                with self._app.app_context():
                    pause = min(longest, _offer(job))
            except Exception as error:
                # Its text may quote data. The next turn tries again.
                log.error("The job %s failed: %s", job.name, type(error).__name__)
                metrics.count("job_failures", job.name)
                pause = longest


def _offer(job: Job) -> float:
    """Take the job's turn if it is due. Returns the seconds until the next."""
    seconds = job.seconds() if callable(job.seconds) else job.seconds
    # A shorter interval must not wait for a longer one to end.
    key = f"paifang:job:{job.name}:{seconds}"
    if redis.set(key, 1, nx=True, ex=seconds):
        job.run()
    return max(MIN_PAUSE_SECONDS, redis.ttl(key))
