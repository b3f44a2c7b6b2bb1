"""Dialling through an HTTP proxy that the operator named. The environment's is never used."""

from base64 import b64encode
from http.client import HTTPConnection, HTTPException
from socket import socket
from typing import cast
from urllib.parse import urlsplit

from core.outbound.http_client import Failed


def dial(proxy: str, credentials: str, target: tuple[str, int], seconds: float) -> socket:
    """By CONNECT, so the proxy looks the name up, and cannot read what goes over TLS."""
    headers = {"Proxy-Authorization": f"Basic {b64encode(credentials.encode()).decode()}"}
    connection = HTTPConnection(urlsplit(proxy).netloc, timeout=seconds)
    connection.set_tunnel(*target, headers if credentials else None)
    try:
        connection.connect()
    except (OSError, HTTPException):
        connection.close()
        raise Failed("a proxy that is down or refuses") from None
    return cast(socket, connection.sock)
