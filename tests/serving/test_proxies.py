"""What browsers and proxies really send, to each server, directly and through the shipped files."""

import http.client
import json
import re
import select
import signal
import socket
import ssl
from contextlib import ExitStack, closing, suppress

import pytest
from webtest import TestApp as Caller

from core.serving.gunicorn_options import OPTIONS
from core.serving.proxy import BehindProxy
from core.settings import Settings
from tests.support.certificates import write_certificate
from tests.support.live import PAIFANG, ROOT, Instance, free_port, wait_for
from tests.support.nginx import running_nginx
from tests.support.stand_in import StandIn, running

pytestmark = pytest.mark.own_stores

LARGE = "; ".join(f"wiki{number}={'a' * 4087}" for number in range(8))
SIBLINGS = {
    "32 kB": (LARGE, "z=1"),
    "GBK": ("city=\xb1\xb1\xbe\xa9", "z=\xff"),
    "UTF-8": ("city=北京".encode().decode("latin1"), "z=1"),
    "open quote": ('a="x', 'z=y"'),
    "JSON": ('a={"b": [1, "c\\"]}', "z=1"),
    "no name": ("=a; b; ; path=/", "$Version=1"),
}


def start(folder, server):
    instance = Instance(folder / "instance", trusted_proxies="127.0.0.1")
    options = [f"--server={server}", f"--port={instance.port}", "--workers=1"]
    instance.server = instance.start([*PAIFANG, "serve", *options])
    return instance


@pytest.fixture(scope="module", params=["gunicorn", "granian"])
def paifang(request, tmp_path_factory):
    instance = start(tmp_path_factory.mktemp("p"), request.param)
    with instance.server:
        instance.name, instance.alice = request.param, instance.person("alice")
        instance.cookies = [f"{name}={value}" for name, value in instance.alice.cookies.items()]
        yield instance


def shipped(name, changes):
    text = (ROOT / "deploy" / name).read_text()
    assert all(old in text for old in changes)
    return re.sub("|".join(map(re.escape, changes)), lambda old: changes[old[0]], text)


@pytest.fixture(scope="module")
def nginx(paifang, tmp_path_factory):
    """Connections to both shipped files' servers, by name."""
    folder = tmp_path_factory.mktemp("nginx")
    plain, secure, guard = free_port(), free_port(), free_port()
    certificate = write_certificate(folder / "fullchain.pem", "localhost")
    (folder / "privkey.pem").symlink_to(certificate)
    tls = ssl.create_default_context(cafile=certificate)

    class Api(StandIn):
        def answer(self, request):
            return 200, {}, "threads"

    with running(Api()) as api:
        site = shipped(
            "nginx.conf",
            {
                "127.0.0.1:8000": f"127.0.0.1:{paifang.port}",
                "server 127.0.0.1:8001": "# ",
                "listen 80": f"listen 127.0.0.1:{plain}",
                "listen 443": f"listen 127.0.0.1:{secure}",
                "id.example.com": "localhost",
                "/etc/ssl/paifang": str(folder),
                "/var/log/nginx": str(folder),
            },
        )
        # Another site of the forum's is the default one, with nginx's own limits.
        site += (
            f"server {{ listen 127.0.0.1:{plain} default_server; return 418;"
            f" listen 127.0.0.1:{secure} ssl default_server;"
            f" ssl_certificate {certificate}; ssl_certificate_key {certificate}; }}"
        )
        ports = {8080: guard, 9000: api.server_port, 8000: paifang.port}
        site += shipped(
            "nginx-forward-auth.conf", {f":{old}": f":{new}" for old, new in ports.items()}
        )
        with running_nginx(folder, site, secure):
            yield {
                "https": http.client.HTTPSConnection("localhost", secure, context=tls, timeout=60),
                "http": http.client.HTTPConnection("localhost", plain, timeout=60),
                "guard": connection_to(guard),
            }


def connection_to(port):
    return http.client.HTTPConnection("127.0.0.1", port, timeout=60)


def ask(connection, path, *headers):
    connection.putrequest("GET", path)
    for name, value in headers:
        connection.putheader(name, value)
    connection.endheaders()
    with connection.getresponse() as reply:
        reply.read()
        return reply.status


def ask_once(connection, path, *headers):
    with closing(connection):
        return ask(connection, path, *headers)


@pytest.mark.parametrize("kind", SIBLINGS)
def test_a_siblings_cookies_do_not_hide_ours(paifang, nginx, kind):
    before, after = SIBLINGS[kind]
    others = ["paifang_language=zh.1", "__Host-paifang_onward=", "x=1"]
    cookie = ("Cookie", "; ".join([before, *others, *paifang.cookies, after]))

    assert ask_once(nginx["https"], "/res/clients.html", cookie) == 200
    assert ask_once(nginx["http"], "/res/clients.html", cookie) == 308
    # Granian needs nginx to take such a cookie out.
    if paifang.name == "gunicorn" or before.isascii():
        assert ask_once(connection_to(paifang.port), "/res/clients.html", cookie) == 200


def test_a_cookie_inside_a_siblings_is_not_ours(paifang, nginx):
    for start in ("a=b,", "a=\xff,", "a=b, ", "\xa0"):
        cookie = "; ".join(start + ours for ours in paifang.cookies)
        assert ask_once(nginx["https"], "/res/clients.html", ("Cookie", cookie)) == 302


def test_each_cookie_may_have_its_own_line(paifang):
    lines = [("Cookie", cookie) for cookie in ["a=1", *paifang.cookies, "z=1"]]

    assert ask_once(connection_to(paifang.port), "/res/clients.html", *lines) == 200


def test_a_guarded_api_takes_32_kb_of_cookies(paifang, nginx):
    token = paifang.alice.tokens_for(paifang.alice.register())["access_token"]
    cookie, bearer = ("Cookie", LARGE), ("Authorization", f"Bearer {token}")

    assert ask_once(nginx["guard"], "/api/threads", cookie, bearer) == 200
    assert ask_once(nginx["guard"], "/api/threads", cookie) == 401


def test_the_limit_is_on_all_of_a_requests_headers_and_on_each_request_alone(paifang):
    headers = [(f"X-Note-{number}", "a" * 4000) for number in range(14)]

    with closing(connection_to(paifang.port)) as connection:
        for _ in range(3):
            assert ask(connection, "/healthz?" + "a" * 8000, *headers[:9]) == 200
    assert ask_once(connection_to(paifang.port), "/healthz", *headers) == 431


@pytest.mark.slow
def test_an_idle_connection_outlasts_a_silent_one_and_gives_way_to_others(tmp_path):
    paifang = start(tmp_path, "gunicorn")
    with paifang.server, ExitStack() as stack:

        def used():
            connection = stack.enter_context(closing(connection_to(paifang.port)))
            assert ask(connection, "/healthz") == 200
            return connection

        first = used()
        with socket.create_connection(("127.0.0.1", paifang.port), timeout=60) as silent:
            assert silent.recv(1) == b""
        assert ask(first, "/healthz") == 200
        assert OPTIONS["keepalive"] > 120

        others = [used() for _ in range(OPTIONS["worker_connections"] - 10)]
        for _ in range(20):
            stack.enter_context(socket.create_connection(("127.0.0.1", paifang.port)))

        assert ask_once(connection_to(paifang.port), "/healthz") == 200
        assert select.select([first.sock], [], [], 0)[0], "the idlest was not the one to go"
        assert ask(others[-1], "/healthz") == 200


@pytest.mark.slow
def test_a_stop_refuses_newcomers_while_it_finishes_a_request(tmp_path):
    paifang = start(tmp_path, "gunicorn")
    address = ("127.0.0.1", paifang.port)

    def is_refused():
        with suppress(ConnectionError), socket.create_connection(address):
            return False
        return True

    with paifang.server, closing(connection_to(paifang.port)) as idle:
        with socket.create_connection(address, timeout=60) as unfinished:
            unfinished.sendall(b"GET /healthz HTTP/1.1\r\nHost: a\r\n")
            assert ask(idle, "/healthz") == 200

            paifang.server.process.send_signal(signal.SIGTERM)
            wait_for(is_refused, "the port to close")

            unfinished.sendall(b"\r\n")
            assert unfinished.recv(12) == b"HTTP/1.1 200"
        assert paifang.server.process.wait(60) == 0
        # A worker that outstays the master's patience is killed before it can say this.
        assert "Worker exiting" in paifang.server.log


def behind(proxies):
    def report(environ, start_response):
        start_response("200 OK", [("Content-Type", "application/json")])
        return [json.dumps(environ["REMOTE_ADDR"]).encode()]

    caller = Caller(BehindProxy(report, Settings(trusted_proxies=proxies)))
    return lambda peer, hops: (
        caller.get("/", headers={"X-Forwarded-For": hops}, extra_environ={"REMOTE_ADDR": peer}).json
    )


@pytest.mark.parametrize(
    ("hops", "caller"),
    [
        ("192.0.2.7:50123", "192.0.2.7"),
        ("[2001:DB8::7]", "2001:db8::7"),
        ("[2001:db8::7]:443", "2001:db8::7"),
        ('"[2001:db8::7]:443"', "2001:db8::7"),
        ("2001:db8::7:443", "2001:db8::7:443"),
        ("2001:db8::7:50123", "2001:db8::7"),
        ("::ffff:192.0.2.7", "192.0.2.7"),
        ("192.0.2.66, 192.0.2.7:1,,10.0.0.2:2, ", "192.0.2.7"),
        ("192.0.2.7 10.0.0.2", "192.0.2.7"),
        ("192.0.2.66, unknown", "10.0.0.1"),
        ("192.0.2.66, [junk]:1", "10.0.0.1"),
    ],
)
def test_a_hop_is_read_as_proxies_write_it(hops, caller):
    address_of = behind("10.0.0.0/8")

    assert address_of("10.0.0.1", hops) == caller
    assert address_of("192.0.2.9", hops) == "192.0.2.9"


def test_a_proxy_that_is_not_trusted_is_named_once(monkeypatch):
    warnings = []
    monkeypatch.setattr(
        "core.serving.proxy.log.warning", lambda text, peer: warnings.append(text % peer)
    )
    address_of = behind("127.0.0.1")

    for peer in ("127.0.0.1", "172.17.0.1", "172.17.0.1"):
        address_of(peer, "192.0.2.7")

    [warning] = warnings
    assert re.match(r"172\.17\.0\.1 .* add it to trusted_proxies", warning)
