"""A stranger's HTTPS host on loopback: it publishes documents and keys, and takes notices."""

import json
import ssl
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl

# Tests resolve the first to loopback. A server in another process resolves the second itself.
NAMES = ("app.example", "localhost")


class Publisher(ThreadingHTTPServer):
    def __init__(self, certificate, host):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(certificate)
        self.url = f"https://{host}:{self.server_port}"
        # By path: a status, headers and a body, or a function that writes the reply itself.
        self.replies = {}
        # The path and form of each request.
        self.calls = []

    def publish(self, path, content=b"", status=200, **headers):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        self.replies[path] = status, named, body
        return self.url + path

    def publish_client(self, headers=None, **metadata):
        document = {
            "client_id": f"{self.url}/client.json",
            "client_name": "Assistant",
            "redirect_uris": ["https://app.example/callback"],
            "grant_types": ["authorization_code", "refresh_token"],
        }
        return self.publish("/client.json", document | metadata, **headers or {})

    def finish_request(self, request, address):
        with suppress(OSError), self.tls.wrap_socket(request, server_side=True) as secured:
            super().finish_request(secured, address)


@contextmanager
def running_publisher(certificate, host=NAMES[0]):
    with Publisher(certificate, host) as publisher:
        Thread(target=publisher.serve_forever, args=[0.01]).start()
        try:
            yield publisher
        finally:
            publisher.shutdown()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        form = self.rfile.read(int(self.headers["Content-Length"] or 0)).decode()
        self.server.calls.append((self.path, dict(parse_qsl(form))))
        reply = self.server.replies.get(self.path, (404, {}, b""))
        if callable(reply):
            return reply(self.wfile)
        status, headers, body = reply
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        return self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        """The tests read `calls`."""
