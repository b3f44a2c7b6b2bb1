"""gunicorn's threaded worker, changed so that no connection can hold it up.

As it comes, it gives a silent connection a thread for five seconds, and a slow one a thread for
ever. It also stops its whole loop for up to two seconds when a caller is slow to hang up.
"""

import ctypes
import os
import selectors
import socket
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

from core.serving.client_socket import ClientSocket
from core.serving.gunicorn_options import MAX_HEAD_BYTES
from core.serving.request_threads import Pool

IDLE_SECONDS = 5
MAX_SKIPPED_BYTES = 64 * 1024
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # From glibc's malloc.h.


class Worker(ThreadWorker):
    def init_process(self) -> None:
        # Left to adapt, glibc keeps the 19 MiB of a password hash, and under a flood a second lot.
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(M_MMAP_THRESHOLD, 4 * 1024 * 1024)
            mallopt(M_TRIM_THRESHOLD, 4 * 1024 * 1024)
            # Threads take turns anyway, and an arena for each would keep memory of its own.
            mallopt(M_ARENA_MAX, 1)
        super().init_process()

    def get_thread_pool(self) -> Pool:
        return Pool(self.cfg.threads)

    def enqueue_req(self, conn: Any) -> None:
        if not conn.data_ready:
            self._admit(conn)
            return
        if isinstance(conn.sock, ClientSocket):
            conn.sock.deadline, conn.sock.head_bytes_left = None, MAX_HEAD_BYTES
        super().enqueue_req(conn)

    def handle_request(self, req: Any, conn: Any) -> Any:
        # gunicorn closes rather than skip a long body that was refused, so the reply must say so.
        if getattr(req.body.reader, "length", 0) > MAX_SKIPPED_BYTES:
            req.force_close()
        _join_cookies(req)
        if not isinstance(conn.sock, ClientSocket):
            return super().handle_request(req, conn)
        conn.sock.head_bytes_left = None
        with conn.sock.gathering():
            return super().handle_request(req, conn)

    def finish_request(self, conn: Any, outcome: Future[object]) -> None:
        if outcome.exception() or outcome.result():
            super().finish_request(conn, outcome)
            return
        # RFC 9112 §9.6: closing with input unread could destroy the reply on its way.
        try:
            conn.sock.setblocking(False)
            conn.sock.shutdown(socket.SHUT_WR)
        except OSError:
            self._close(conn)
        else:
            self._watch(conn, self._discard_input)

    def murder_keepalived(self, force: bool = False) -> None:
        # A full worker accepts nobody, so the connection that has idled longest makes room.
        if self.nr_conns >= self.worker_connections and (idlest := self._idlest()):
            idlest.timeout = 0
        super().murder_keepalived(force)

    def set_accept_enabled(self, enabled: bool) -> None:
        super().set_accept_enabled(enabled)
        if not (enabled or self.alive):
            # A proxy that is refused tries another node. One left in the backlog gets a 502.
            for listener in self.sockets:
                listener.close()
            self.sockets: list[Any] = []

    def _idlest(self) -> Any:
        idle_since = {}
        if self.keepalived_conns:
            oldest = self.keepalived_conns[0]
            idle_since[oldest] = oldest.timeout - self.cfg.keepalive
        # The newest has only just been let in.
        if len(self.pending_conns) > 1:
            oldest = self.pending_conns[0]
            idle_since[oldest] = oldest.timeout - IDLE_SECONDS
        return min(idle_since, key=idle_since.__getitem__, default=None)

    def _admit(self, conn: Any) -> None:
        # Where gunicorn itself does TLS, it replaces the socket with one that must block.
        if not self.cfg.is_ssl:
            conn.sock = ClientSocket(conn.sock)
        self._watch(conn, self.on_pending_socket_readable)

    def _watch(self, conn: Any, on_input: Callable[[Any, socket.socket], None]) -> None:
        """Leave a connection with the main loop, which closes it when its time is up."""
        conn.timeout = time.monotonic() + IDLE_SECONDS
        self.pending_conns.append(conn)
        self.poller.register(conn.sock, selectors.EVENT_READ, partial(on_input, conn))

    def _discard_input(self, conn: Any, sock: socket.socket) -> None:
        with suppress(OSError):
            if os.read(sock.fileno(), 65536):
                return
        self.poller.unregister(sock)
        self.pending_conns.remove(conn)
        self._close(conn)

    def _close(self, conn: Any) -> None:
        self.nr_conns -= 1
        conn.close()


def _join_cookies(req: Any) -> None:
    """A proxy may pass on HTTP/2's one line for each cookie. gunicorn would join them by commas."""
    cookies = [value for name, value in req.headers if name == "COOKIE"]
    if len(cookies) > 1:
        others = [header for header in req.headers if header[0] != "COOKIE"]
        req.headers = [*others, ("COOKIE", "; ".join(cookies))]
