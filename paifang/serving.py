"""Serving an app that is already built, with gunicorn or Granian."""

import logging
import multiprocessing
import os
import signal
import threading
import time

from flask import Flask
from gunicorn.app.base import BaseApplication

from core.serving import gunicorn_options as options
from core.settings import StartupError

# Its lines go to our handler, in our format.
GRANIAN_LOGGING = {"loggers": {"_granian": {"level": "INFO", "handlers": [], "propagate": True}}}


class Server(BaseApplication):
    def __init__(self, app: Flask, issuer: str, host: str, port: int, workers: int) -> None:
        self._app = app
        self._options = {
            **options.OPTIONS,
            "bind": f"[{host}]:{port}" if ":" in host else f"{host}:{port}",
            "workers": workers,
            "when_ready": lambda arbiter: arbiter.log.info("Paifang is ready at %s", issuer),
        }
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._options.items():
            self.cfg.set(name, value)

    def load(self) -> Flask:
        return self._app


def run_granian(app: Flask, issuer: str, host: str, port: int, workers: int) -> None:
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
        options.start_worker(app)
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
            header_read_timeout=options.KEEP_ALIVE_SECONDS * 1000,
            max_buffer_size=options.MAX_HEAD_BYTES,
        ),
        backpressure=options.MAX_CONNECTIONS,
        websockets=False,
        blocking_threads=options.THREADS,
        respawn_failed_workers=True,
        workers_kill_timeout=10,
        log_dictconfig=GRANIAN_LOGGING,
    )
    server.on_startup(lambda: logging.getLogger("paifang").info("Paifang is ready at %s", issuer))
    server.serve(target_loader=load, wrap_loader=False)


def _end_with(master: int) -> None:
    """Granian's workers would outlive a master that was killed, and keep its port."""
    while os.getppid() == master:
        time.sleep(1)
    os.kill(os.getpid(), signal.SIGKILL)
