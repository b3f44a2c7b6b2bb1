"""Where to listen, and whether it is free. Granian would share a port in silence."""

import errno
import os
import socket
import time

from core.settings import StartupError

# The workers of a server that was killed take a moment to follow it.
WAIT_SECONDS = 5


def address_of(host: str) -> str:
    """The IP address that `--host` names. Granian takes neither a name nor brackets."""
    host = host.strip().removeprefix("[").removesuffix("]") or "0.0.0.0"  # noqa: S104
    # What cannot be a name is not sent to the name server.
    flags = socket.AI_NUMERICHOST if ":" in host else 0
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM, flags=flags)
    except (OSError, UnicodeError):
        raise StartupError(
            "--host must be an address or a name of this machine, such as 127.0.0.1, ::1 or"
            " 0.0.0.0. The port goes in --port."
        ) from None
    # IPv4 first, where the name has both.
    return str(min(found, key=lambda entry: entry[0])[4][0])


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
