"""A small internet on loopback: one nginx answers for each host, and no other name resolves."""

import json
import os
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from tests.support.certificates import write_certificate
from tests.support.chromium import running_chromium
from tests.support.live import ROOT, free_port
from tests.support.nginx import running_nginx

USUAL_PORTS = {"http": 80, "https": 443}


class Network:
    def __init__(self, folder):
        self.folder = folder
        self.certificate = folder / "certificate.pem"
        self._listeners = {"http": free_port(), "https": free_port()}
        self._hosts, self._ports, self._servers = [], {}, []

    def proxy(self, url, port):
        self._add(
            url,
            f"""proxy_pass http://127.0.0.1:{port};
            proxy_set_header Host $http_host;
            proxy_set_header X-Forwarded-For $remote_addr;
            proxy_set_header X-Forwarded-Proto $scheme;
            proxy_buffer_size 32k;
            proxy_buffers 8 32k;""",
        )

    def deploy_paifang(self, url, port):
        """Behind the site file that the guide names."""
        site = (ROOT / "deploy/nginx.conf").read_text()
        for old, new in {
            "id.example.com": urlsplit(url).hostname,
            "server 127.0.0.1:8001": "#",
            "127.0.0.1:8000": f"127.0.0.1:{port}",
            "listen 80": f"listen 127.0.0.1:{self._listeners['http']}",
            "listen 443": f"listen {self._listener_for(url)}",
            "/etc/ssl/paifang/fullchain.pem": self.certificate,
            "/etc/ssl/paifang/privkey.pem": self.certificate,
            "/var/log/nginx": self.folder,
        }.items():
            assert old in site, old
            site = site.replace(old, str(new))
        self._servers.append(site)

    def serve(self, url, folder):
        self._add(url, f'root "{folder}";')

    @property
    def env(self):
        """For a Python program that calls these hosts."""
        return {
            "PYTHONPATH": os.pathsep.join(map(str, [Path(__file__).with_name("resolver"), ROOT])),
            "LOOPBACK_PORTS": json.dumps(self._ports),
            "REQUESTS_CA_BUNDLE": str(self.certificate),
            "SSL_CERT_FILE": str(self.certificate),
        }

    @contextmanager
    def running(self):
        """Gives a Chromium that can reach these hosts alone."""
        self.folder.mkdir()
        write_certificate(self.certificate, *self._hosts)
        rules = [f"MAP {address} 127.0.0.1:{port}" for address, port in self._ports.items()]
        resolver = f"--host-resolver-rules={', '.join(rules)}, MAP * ~NOTFOUND"
        with (
            running_nginx(self.folder, "\n".join(self._servers), self._listeners["https"]),
            running_chromium(
                resolver, "--no-proxy-server", "--ignore-certificate-errors"
            ) as browser,
        ):
            yield browser

    def _listener_for(self, url):
        address = urlsplit(url)
        port = self._listeners[address.scheme]
        self._hosts.append(address.hostname)
        self._ports[f"{address.hostname}:{address.port or USUAL_PORTS[address.scheme]}"] = port
        return f"127.0.0.1:{port}"

    def _add(self, url, rules):
        self._servers.append(
            f"""server {{
                listen {self._listener_for(url)} {"ssl" if url.startswith("https:") else ""};
                server_name {urlsplit(url).hostname};
                ssl_certificate "{self.certificate}";
                ssl_certificate_key "{self.certificate}";
                location / {{ {rules} }}
            }}"""
        )
