"""gunicorn, run on an app that is already built."""

from flask import Flask
from gunicorn.app.base import BaseApplication

from core.serving.gunicorn_options import OPTIONS


class Server(BaseApplication):
    def __init__(self, app: Flask, issuer: str, host: str, port: int, workers: int) -> None:
        self._app = app
        self._options = {
            **OPTIONS,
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
