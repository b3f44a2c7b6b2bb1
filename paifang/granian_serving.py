"""Granian, run on an app that is already built."""

import logging
import multiprocessing
import os
import signal
import threading
import time

from flask import Flask

from core.serving.gunicorn_options import (
    KEEP_ALIVE_SECONDS,
    MAX_CONNECTIONS,
    MAX_HEAD_BYTES,
    THREADS,
    start_worker,
)
from core.settings import StartupError

# Its lines go to our handler, in our format.
LOGGING = {"loggers": {"_granian": {"level": "INFO", "handlers": [], "propagate": True}}}


def serve(app: Flask, issuer: str, host: str, port: int, workers: int) -> None:
    try:
        from granian import Granian
        from granian.constants import HTTPModes, Interfaces
        from granian.http import HTTP1Settings
    except ImportError:
        raise StartupError(
            "Granian is not installed. Install the extra: paifang[granian]."
        ) from None

    master = os.getpid()

    def load() -> Flask:
        threading.Thread(target=_end_with, args=[master], daemon=True).start()
        start_worker(app)
        return app

    # As under gunicorn, the workers inherit the app.
    multiprocessing.set_start_method("fork", force=True)
    server = Granian(
        "paifang",
        address=host,
        port=port,
        workers=workers,
        interface=Interfaces.WSGI,
        http=HTTPModes.http1,
        # The wait for a request's head starts when the last reply ends.
        http1_settings=HTTP1Settings(
            header_read_timeout=KEEP_ALIVE_SECONDS * 1000, max_buffer_size=MAX_HEAD_BYTES
        ),
        backpressure=MAX_CONNECTIONS,
        websockets=False,
        blocking_threads=THREADS,
        respawn_failed_workers=True,
        workers_kill_timeout=10,
        log_dictconfig=LOGGING,
    )
    server.on_startup(lambda: logging.getLogger("paifang").info("Paifang is ready at %s", issuer))
    server.serve(target_loader=load, wrap_loader=False)


def _end_with(master: int) -> None:
    """Granian's workers would outlive a master that was killed, and keep its port."""
    while os.getppid() == master:
        time.sleep(1)
    os.kill(os.getpid(), signal.SIGKILL)
