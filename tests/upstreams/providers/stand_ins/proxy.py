import base64
import ssl
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer


class Proxy(ThreadingTCPServer):
    """An HTTP proxy that dials nobody: the stand-in `behind` it answers for every host."""

    daemon_threads = True

    def __init__(self, certificate):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(certificate)
        self.settings = {"proxy": self.url, "ca_file": certificate}
        self.behind, self.credentials, self.targets = None, None, []


class _Handler(StreamRequestHandler):
    def handle(self):
        proxy = self.server
        method, target, _ = self.rfile.readline().decode().split()
        headers = [line.strip() for line in iter(self.rfile.readline, b"\r\n")]
        wanted = b"Proxy-Authorization: Basic " + base64.b64encode(proxy.credentials or b"")
        if method != "CONNECT" or (proxy.credentials and wanted not in headers):
            self.wfile.write(b"HTTP/1.0 407 Who are you\r\n\r\n")
            return
        proxy.targets.append(target)
        self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
        with suppress(OSError), proxy.tls.wrap_socket(self.request, server_side=True) as tunnel:
            proxy.behind.finish_request(tunnel, self.client_address)
