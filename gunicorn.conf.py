"""gunicorn reads this by itself when it is started in this folder."""

import os
from typing import Any

from core.gunicorn_options import OPTIONS
from core.instance import preparing
from core.settings import load_settings
from core.valkey import Lease

globals().update(OPTIONS)


def on_starting(server: Any) -> None:
    # The default issuer names the port, which the app has no other way to learn.
    address = server.cfg.address[0]
    if isinstance(address, tuple):
        os.environ["PAIFANG_LISTEN_PORT"] = str(address[1])
    # Held by the master, so that Valkey outlives a reload of the workers.
    settings = load_settings()
    if not settings.redis_url:
        with preparing(settings.instance):
            Lease(settings.instance)
