"""One HTTP exchange, bounded in size and total time. It follows no redirect."""

import http.client
import io
import logging
import socket
import ssl
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, InvalidStateError
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from urllib3 import HTTPHeaderDict, HTTPResponse
from urllib3.connection import HTTPConnection

MAX_HEADER_BYTES = 32 * 1024

# Its warnings quote the URL and the reply's headers.
logging.getLogger("urllib3").setLevel(logging.CRITICAL)


class Failed(Exception):
    """The message is fit for a log: it quotes neither the request nor the reply."""


class Reply(NamedTuple):
    status: int
    headers: HTTPHeaderDict
    body: bytes


@dataclass(frozen=True, kw_only=True)
class Exchange:
    url: str
    headers: Mapping[str, str]
    # With one, the request is a POST.
    body: bytes | None = None
    seconds: float
    # With None, the reply's body is not read.
    max_bytes: int | None
    # How much to read of a body that would otherwise be ignored.
    excerpt_bytes: int = 0
    dial: Callable[[tuple[str, int], float], socket.socket] = socket.create_connection
    ca_file: Path | None = None

    def run(self) -> Reply:
        outcome: Future[Reply] = Future()

        def work() -> None:
            with suppress(InvalidStateError):  # The caller has given up.
                try:
                    outcome.set_result(self._talk(outcome))
                except Exception as error:
                    outcome.set_exception(error)

        # A socket's timeout covers neither the name look-up nor a reply that trickles in.
        threading.Thread(target=work, daemon=True).start()
        try:
            return outcome.result(self.seconds)
        except Exception as error:
            outcome.cancel()
            # urllib3 wraps what goes wrong in a body.
            raise Failed(_reason(error.__cause__ or error)) from None

    def _talk(self, outcome: Future[Reply]) -> Reply:
        url = urlsplit(self.url)
        host, uses_tls = url.hostname or "", url.scheme == "https"
        port = url.port or (443 if uses_tls else 80)
        # Not a pool, which would dial for itself and respell the path.
        with closing(HTTPConnection(host, port, timeout=self.seconds)) as connection:
            connection.response_class = _MeteredResponse
            connection.sock = sock = self.dial((host, port), self.seconds)
            # TLS takes the socket over, so hanging up needs a handle of its own.
            outcome.add_done_callback(partial(_hang_up, sock.dup()))
            if uses_tls:
                connection.sock = _tls(self.ca_file).wrap_socket(sock, server_hostname=host)
            connection.request(
                "GET" if self.body is None else "POST",
                (url.path or "/") + (url.query and f"?{url.query}"),
                self.body,
                {"Host": url.netloc, "User-Agent": "Paifang", **self.headers},
                preload_content=False,
                enforce_content_length=False,  # An excerpt may break off.
            )
            with connection.getresponse() as response:
                return Reply(response.status, response.headers, self._body(response))

    def _body(self, response: HTTPResponse) -> bytes:
        if self.max_bytes is None or response.status != 200:
            return _read(response, self.excerpt_bytes)
        if len(body := _read(response, self.max_bytes + 1)) > self.max_bytes:
            raise Failed(f"a reply of more than {self.max_bytes} bytes")
        if response.length_remaining:
            raise Failed("a reply that was cut short")
        return body


class _MeteredLines(io.BufferedReader):
    left = MAX_HEADER_BYTES

    def readline(self, _size: int | None = -1) -> bytes:
        line = super().readline(self.left + 1)
        self.left -= len(line)
        if self.left < 0:
            raise Failed(f"headers of more than {MAX_HEADER_BYTES} bytes")
        return line


class _MeteredResponse(http.client.HTTPResponse):
    def begin(self) -> None:
        self.fp = _MeteredLines(self.fp.detach())
        super().begin()


def _read(response: HTTPResponse, most: int) -> bytes:
    # Not `response.read`, which takes a chunk of size -1 to mean all that the host cares to send.
    return bytes(islice(chain.from_iterable(response.stream(most, decode_content=False)), most))


def _reason(error: BaseException) -> str:
    if isinstance(error, Failed):
        return str(error)
    if isinstance(error, TimeoutError):
        return "no reply in time"
    if isinstance(error, ssl.SSLCertVerificationError):
        return "a certificate that is not trusted for the host"
    return "a failed connection" if isinstance(error, OSError) else "a reply that is not HTTP"


def _hang_up(sock: socket.socket, _outcome: object) -> None:
    with sock, suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)


@cache
def _tls(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if ca_file:
        context.load_verify_locations(ca_file)
    return context
