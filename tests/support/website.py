"""An app's website on loopback, for Chromium to start from and come back to."""

from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, urlsplit


@dataclass(frozen=True)
class Call:
    method: str
    fields: dict[str, str]


class Website(ThreadingHTTPServer):
    """Serves an empty page at every path. To a browser it is another site than `localhost`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.callback = f"{self.url}/callback"
        # What the callback has received, and where it then redirects to.
        self.calls, self.onward = [], None


@contextmanager
def running_website():
    with Website() as website:
        Thread(target=website.serve_forever, args=[0.01]).start()
        try:
            yield website
        finally:
            website.shutdown()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(urlsplit(self.path).query)

    def do_POST(self):
        self._answer(self.rfile.read(int(self.headers["Content-Length"])).decode())

    def _answer(self, encoded):
        onward = None
        if urlsplit(self.path).path == "/callback":
            self.server.calls.append(Call(self.command, dict(parse_qsl(encoded))))
            onward = self.server.onward
        self.send_response(302 if onward else 200)
        if onward:
            self.send_header("Location", onward)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<!doctype html><title>App</title><h1>App</h1>")

    def log_message(self, *_):
        """A callback's query holds a code."""
