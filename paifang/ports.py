"""Whether the port is free. Granian would share it with another server in silence."""

import errno
import os
import socket
import time

from core.settings import StartupError

# The workers of a server that was killed take a moment to follow it.
WAIT_SECONDS = 5


def require_free(host: str, port: int) -> None:
    if "LISTEN_FDS" in os.environ or "GUNICORN_FD" in os.environ:
        return  # systemd, or the gunicorn that this one replaces, hands over its socket.
    deadline = time.monotonic() + WAIT_SECONDS
    while error := _try_binding(host, port):
        if error.errno != errno.EADDRINUSE or time.monotonic() > deadline:
            raise StartupError(
                f"Cannot listen on {host}, port {port}: {error.strerror}. Change --host or --port."
            )
        time.sleep(0.1)


def _try_binding(host: str, port: int) -> OSError | None:
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
    except OSError as error:
        return error
    return None
