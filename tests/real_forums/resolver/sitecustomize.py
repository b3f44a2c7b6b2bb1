"""On the `PYTHONPATH` of Paifang and the example app, so that they look no real name up."""

import json
import os
import socket

PORTS = json.loads(os.environ["LOOPBACK_PORTS"])
_resolve = socket.getaddrinfo


def _on_loopback(host, port, *rest, **options):
    if f"{host}:{port}" in PORTS:
        host, port = "127.0.0.1", PORTS[f"{host}:{port}"]
    if host not in ("127.0.0.1", "localhost"):
        raise socket.gaierror(socket.EAI_NONAME, f"{host} is not a host of the test")
    return _resolve(host, port, *rest, **options)


socket.getaddrinfo = _on_loopback
