"""A caller's connection, on which waiting is limited and keeps nobody else waiting."""

import errno
import select
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gunicorn.http.errors import LimitRequestHeaders

from core.serving.request_threads import standing_aside

# In all, for one request and its reply.
PATIENCE_SECONDS = 60.0
# Each holds a thread, and what it has sent so far.
MAX_SLOW = 64
MAX_HELD_BYTES = 16 * 1024

_slow: list["ClientSocket"] = []
_slow_lock = threading.Lock()


class ClientSocket(socket.socket):
    """Blocking as gunicorn sees it, and never blocking underneath."""

    def __init__(self, accepted: socket.socket) -> None:
        super().__init__(accepted.family, accepted.type, accepted.proto, accepted.detach())
        super().setblocking(False)
        self.deadline: float | None = None
        # While a request's head is read. gunicorn limits each header, and would take a hundred.
        self.head_bytes_left: int | None = None
        self._is_dropped = False
        self._held: bytearray | None = None

    def setblocking(self, flag: bool, /) -> None:
        pass

    def settimeout(self, value: float | None, /) -> None:
        pass

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """gunicorn writes a reply's head and body apart, and each write costs a packet."""
        self._held = bytearray()
        try:
            yield
        finally:
            try:
                self._flush()
            finally:
                self._held = None

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        # The caller may be waiting for `100 Continue`.
        self._flush()
        if self.head_bytes_left is None:
            return self._read(size, flags)
        if self.head_bytes_left == 0:
            raise LimitRequestHeaders("they are too large in all")
        data = self._read(min(size, self.head_bytes_left), flags)
        self.head_bytes_left -= len(data)
        return data

    def _read(self, size: int, flags: int) -> bytes:
        while True:
            try:
                return super().recv(size, flags)
            except BlockingIOError:
                self._wait(select.POLLIN)

    def send(self, data: Any, flags: int = 0, /) -> int:
        while True:
            try:
                return super().send(data, flags)
            except BlockingIOError:
                self._wait(select.POLLOUT)

    def sendall(self, data: Any, flags: int = 0, /) -> None:
        if self._held is None:
            self._write(data)
            return
        self._held += data
        if len(self._held) > MAX_HELD_BYTES:
            self._flush()

    def _flush(self) -> None:
        if held := self._held:
            self._held = bytearray()
            self._write(held)

    def _write(self, data: Any) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self.send(rest) :]

    def _wait(self, event: int) -> None:
        self.deadline = self.deadline or time.monotonic() + PATIENCE_SECONDS
        poll = select.poll()
        poll.register(self, event)
        with _slow_lock:
            _slow.append(self)
            if len(_slow) > MAX_SLOW:
                # Refusing the newcomer instead would let 64 connections shut out every slow link.
                oldest = min(_slow, key=lambda other: other.deadline or 0)
                _slow.remove(oldest)
                oldest._drop()
        try:
            with standing_aside():
                seconds = self.deadline - time.monotonic()
                if seconds <= 0 or not poll.poll(seconds * 1000):
                    self._drop()
        finally:
            with _slow_lock, suppress(ValueError):
                _slow.remove(self)
        if self._is_dropped:
            # gunicorn takes this one quietly.
            raise ConnectionResetError(errno.ECONNRESET, "The caller was too slow")

    def _drop(self) -> None:
        self._is_dropped = True
        with suppress(OSError):
            self.shutdown(socket.SHUT_RDWR)
