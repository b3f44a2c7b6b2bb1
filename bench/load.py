"""The load generator: keep-alive connections, each starting an operation as its last one ends."""

import math
import selectors
import socket
import time
from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import dataclass, field

from bench import wire

PATIENCE_SECONDS = 15

# It yields requests, is sent each reply, and raises `Failed` at one that it does not accept.
Operation = Generator[bytes, wire.Reply, None]
Scenario = Callable[[], Operation]


class Failed(Exception):
    pass


@dataclass
class Result:
    seconds: float
    # Until the last operation ended. Cutting off those under way would cost a slow server more.
    elapsed: float = 0
    # Of each success, in seconds.
    latencies: list[float] = field(default_factory=list)
    failures: Counter[str] = field(default_factory=Counter)
    # The share of its core that the generator used. Near 1, it was the limit.
    busy: float = 0

    @property
    def rate(self) -> float:
        return len(self.latencies) / self.elapsed

    def milliseconds(self, quantile: float) -> float:
        ordered = sorted(self.latencies) or [math.nan]
        return 1000 * ordered[math.ceil(quantile * len(ordered)) - 1]


def run(port: int, scenario: Scenario, seconds: float, connections: int) -> Result:
    result, began, cpu = Result(seconds), time.perf_counter(), time.process_time()
    with selectors.DefaultSelector() as selector:
        for _ in range(connections):
            _Caller(port, scenario, selector, result, began + seconds).begin()
        while selector.get_map():
            ready = selector.select(PATIENCE_SECONDS)
            for key, _ in ready:
                key.data.receive()
            if not ready:
                for key in list(selector.get_map().values()):
                    key.data.fail("no reply in time")
    result.elapsed = time.perf_counter() - began
    result.busy = (time.process_time() - cpu) / result.elapsed
    return result


def call(port: int, request: bytes) -> wire.Reply:
    """One request, on a connection of its own."""
    with socket.create_connection((wire.HOST, port), 120) as connection:
        connection.sendall(request)
        received = b""
        while (reply := wire.parse(received)) is None:
            received += _read(connection)
        return reply


def _read(connection: socket.socket) -> bytes:
    if data := connection.recv(65536):
        return data
    raise ConnectionResetError


@dataclass
class _Caller:
    port: int
    scenario: Scenario
    selector: selectors.BaseSelector
    result: Result
    deadline: float
    connection: socket.socket | None = None
    received: bytes = b""

    def begin(self) -> None:
        self.began = time.perf_counter()
        if self.began >= self.deadline:
            self._hang_up()
            return
        self.operation = self.scenario()
        self._send(next(self.operation))

    def receive(self) -> None:
        if self.connection is None:
            return
        try:
            self.received += _read(self.connection)
            if (reply := wire.parse(self.received)) is None:
                return
            self.received = b""
            if reply.header("connection") == "close":
                self._hang_up()
            self._send(self.operation.send(reply))
        except StopIteration:
            self.result.latencies.append(time.perf_counter() - self.began)
            self.begin()
        except Failed as failure:
            self.fail(str(failure))
        except ConnectionError:
            self.fail("the connection was lost")

    def fail(self, reason: str) -> None:
        self.result.failures[reason] += 1
        self._hang_up()
        self.begin()

    def _send(self, request: bytes) -> None:
        if self.connection is None:
            self.connection = socket.create_connection((wire.HOST, self.port))
            self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.selector.register(self.connection, selectors.EVENT_READ, self)
        self.connection.sendall(request)

    def _hang_up(self) -> None:
        if self.connection is not None:
            self.selector.unregister(self.connection)
            self.connection.close()
        self.connection, self.received = None, b""
