"""One address in front of a store, as a load balancer or a cloud's endpoint is."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class Relay(socketserver.ThreadingTCPServer):
    """New connections go to the port `target`. Those that are open stay where they are."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.port, self._callers = target, self.server_address[1], []

    def finish_request(self, caller, _address):
        self._callers.append(caller)
        with socket.create_connection(("127.0.0.1", self.target)) as store:
            replies = threading.Thread(target=_pass_on, args=[store, caller], daemon=True)
            replies.start()
            _pass_on(caller, store)
            replies.join()

    def cut_all(self):
        while self._callers:
            _hang_up(self._callers.pop())


@contextmanager
def relay_to(port):
    with Relay(port) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
            relay.cut_all()


def _pass_on(source, sink):
    with suppress(OSError):
        while data := source.recv(65536):
            sink.sendall(data)
    _hang_up(sink)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
