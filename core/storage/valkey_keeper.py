"""Keeps the embedded Valkey running for exactly as long as some process needs it.

Each such process holds a shared lock on the lease file, which the kernel drops however the
process ends. This script waits for the exclusive lock, then stops Valkey. It runs as a daemon of
its own and imports only the standard library, so that it stays small.
"""

import fcntl
import os
import socket
import subprocess
import sys
import threading
from contextlib import suppress

OPTIONS = {
    "port": "0",
    "unixsocketperm": "600",
    # Nothing in Redis has to outlive it.
    "save": "",
    "appendonly": "no",
    # Eviction would let a flood push out rate-limit counters.
    "maxmemory": "256mb",
    "maxmemory-policy": "noeviction",
    "loglevel": "warning",
}


def send(address: str, command: bytes) -> bytes:
    """Valkey's reply to one command, or nothing if it is not listening."""
    with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(5)
        connection.connect(address)
        connection.sendall(command + b"\r\n")
        return connection.recv(64)
    return b""


def is_listening(address: str) -> bool:
    return send(address, b"PING").startswith(b"+PONG")


def keep(binary: str, address: str, lease_path: str) -> None:
    unneeded = threading.Event()
    lease = os.open(lease_path, os.O_RDWR)

    def wait_for_last_user() -> None:
        # Held until this process ends, so a newcomer waits for the old Valkey to be gone.
        fcntl.flock(lease, fcntl.LOCK_EX)
        unneeded.set()

    threading.Thread(target=wait_for_last_user, daemon=True).start()
    command = [binary, "--unixsocket", address]
    for name, value in OPTIONS.items():
        command += [f"--{name}", value]

    child = None
    while not unneeded.is_set():
        # A Valkey left by a killed keeper is adopted, and one that died is replaced.
        if (child is None or child.poll() is not None) and not is_listening(address):
            child = subprocess.Popen(command)  # noqa: S603
        unneeded.wait(0.5)

    if child is not None and child.poll() is None:
        child.terminate()
        child.wait()
    else:
        send(address, b"SHUTDOWN NOSAVE")


if __name__ == "__main__" and os.fork() == 0:
    keep(*sys.argv[1:4])
    # Give up the keeper's post before the lease, so that a newcomer finds it vacant.
    os.close(int(sys.argv[4]))
