"""One HTTP exchange, bounded in size and total time. It follows no redirect, and uses no proxy."""

import socket
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass, field
from email.message import Message
from functools import cache
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

MAX_HEADER_BYTES = 32 * 1024

# Takes a host, a port and the seconds that are left.
Dial = Callable[[str, int, float], socket.socket]


class Failed(Exception):
    """The message is fit for a log: it quotes neither the request nor the reply."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Message
    body: bytes


class _Metered:
    """A reply's stream, which stops once its lines, that is its headers, come to too much."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._left = stream, MAX_HEADER_BYTES

    def readline(self, _limit: int = -1) -> bytes:
        line: bytes = self._stream.readline(self._left + 1)
        self._left -= len(line)
        if self._left < 0:
            raise Failed(f"headers of more than {MAX_HEADER_BYTES} bytes")
        return line

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class _Response(HTTPResponse):
    def begin(self) -> None:
        self.fp = _Metered(self.fp)  # type: ignore[assignment]
        super().begin()


def dial_anywhere(host: str, port: int, seconds: float) -> socket.socket:
    return socket.create_connection((host, port), seconds)


@dataclass(frozen=True, kw_only=True)
class Exchange:
    url: str
    seconds: float
    # With None, the reply's body is not read.
    max_bytes: int | None
    # How much to read of a body that would otherwise be ignored.
    excerpt_bytes: int = 0
    headers: Mapping[str, str] = field(default_factory=dict)
    # With one, the request is a POST.
    body: bytes | None = None
    dial: Dial = dial_anywhere
    ca_file: Path | None = None

    def run(self) -> Reply:
        deadline = time.monotonic() + self.seconds
        outcome: Future[Reply] = Future()

        def work() -> None:
            try:
                outcome.set_result(self._talk(deadline))
            except Exception as error:
                is_late = time.monotonic() >= deadline
                outcome.set_exception(Failed("no reply in time" if is_late else _cause(error)))

        # A socket's timeout covers neither the name look-up nor a reply that trickles in.
        threading.Thread(target=work, daemon=True).start()
        try:
            return outcome.result(self.seconds)
        except TimeoutError:
            raise Failed("no reply in time") from None

    def _talk(self, deadline: float) -> Reply:
        parts = urlsplit(self.url)
        host, uses_tls = parts.hostname or "", parts.scheme == "https"
        sock = self.dial(host, parts.port or (443 if uses_tls else 80), self.seconds)
        # TLS takes the socket over, so the watchdog has a handle of its own.
        with closing(HTTPConnection(host)) as connection, sock, sock.dup() as handle:
            watchdog = threading.Timer(deadline - time.monotonic(), _hang_up, [handle])
            watchdog.start()
            try:
                connection.sock = (
                    _tls(self.ca_file).wrap_socket(sock, server_hostname=host) if uses_tls else sock
                )
                connection.request(
                    "GET" if self.body is None else "POST",
                    (parts.path or "/") + (parts.query and f"?{parts.query}"),
                    self.body,
                    {"Host": parts.netloc, "User-Agent": "Paifang", **self.headers},
                )
                return self._read(connection, deadline)
            finally:
                watchdog.cancel()

    def _read(self, connection: HTTPConnection, deadline: float) -> Reply:
        connection.response_class = _Response
        with connection.getresponse() as response:
            if self.max_bytes is None or response.status != 200:
                excerpt = response.read(self.excerpt_bytes) if self.excerpt_bytes else b""
                return Reply(response.status, response.headers, excerpt)
            body = response.read(self.max_bytes + 1)
            if len(body) > self.max_bytes:
                raise Failed(f"a reply of more than {self.max_bytes} bytes")
            if response.length or time.monotonic() >= deadline:
                raise Failed("a reply that was cut short")
            return Reply(response.status, response.headers, body)


def _cause(error: Exception) -> str:
    if isinstance(error, Failed):
        return str(error)
    if isinstance(error, ssl.SSLCertVerificationError):
        return "a certificate that is not trusted for the host"
    return "a failed connection" if isinstance(error, OSError) else "a reply that is not HTTP"


def _hang_up(sock: socket.socket) -> None:
    with suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)


@cache
def _tls(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if ca_file:
        context.load_verify_locations(ca_file)
    return context
