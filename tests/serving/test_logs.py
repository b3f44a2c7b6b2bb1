"""The classic token route takes credentials in its query. No log may hold them."""

import socket
import sys
from urllib.parse import urlencode

import pytest
import requests

from tests.support.site import NO_PKCE

pytestmark = pytest.mark.slow

EVERYTHING = "%(r)s|%(q)s|%(f)s|%({raw_uri}e)s|%({query_string}e)s|%({authorization}i)s"
GUNICORN = ["gunicorn", "wsgi:app", "--bind=127.0.0.1:{port}", "--access-logfile=-"]
SERVERS = {
    "gunicorn": [*GUNICORN, "--log-level=debug"],
    "gunicorn, own format": [*GUNICORN, f"--access-logformat={EVERYTHING}"],
    "flask": ["flask", "run", "--port={port}"],
}


@pytest.mark.parametrize("name", SERVERS)
def test_no_query_is_logged(instance, name):
    arguments = [part.replace("{port}", str(instance.port)) for part in SERVERS[name]]
    instance.env["PAIFANG_LOG_LEVEL"] = "debug"
    with instance.start([sys.executable, "-m", *arguments]) as server:
        alice = instance.person("alice")
        app = alice.register()
        code = alice.code_for(app, path="/auth/auth", **NO_PKCE)
        fields = {"code": code, "redirect_uri": app.redirect_uri, "client_id": app.client_id}
        query = urlencode(
            {**fields, "grant_type": "authorization_code", "client_secret": app.secret}
        )
        url = f"{instance.url}/auth/token?{query}"

        token = requests.get(url).json()["access_token"]
        assert requests.get(url, headers={"Referer": url}).status_code == 400
        app.userinfo(token, 401)
        for line in (f"GET /auth/token?a b&{query} HTTP/1.1", f"GET /auth/token?{query}", query):
            with socket.create_connection(("127.0.0.1", instance.port)) as connection:
                connection.sendall(f"{line}\r\n\r\n".encode())
                connection.recv(1)

    assert "/auth/token" in server.log
    for secret in (code, app.secret, token):
        assert secret not in server.log
