"""gunicorn reads this by itself when it is started in this folder."""

import os
import sys
from typing import Any

from core.serving.gunicorn_options import OPTIONS
from core.settings import StartupError, load_settings
from core.storage.instance import preparing
from core.storage.valkey import Lease

globals().update(OPTIONS)


def nworkers_changed(server: Any, new: int, old: int | None) -> None:
    # The default issuer names the port, which the app has no other way to learn. This is the one
    # hook that runs before `--preload` loads the app.
    address = server.cfg.address[0]
    if isinstance(address, tuple):
        os.environ["PAIFANG_LISTEN_PORT"] = str(address[1])


def on_starting(server: Any) -> None:
    try:
        settings = load_settings()
        if not settings.redis_url:
            # Held by the master, so that Valkey outlives a reload of the workers.
            with preparing(settings.instance):
                Lease(settings.instance)
    except StartupError as error:
        sys.exit(f"Error: {error}")
