"""Idle, slow, oversized and countless callers do not starve others on a bare `paifang serve`."""

import http.client
import re
import select
import socket
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import urlencode

import pytest
import requests

from core.passwords import MAX_WAITING
from core.serving import client_socket
from core.serving.gunicorn_options import OPTIONS
from tests.faults.callers import CLIENT_TIMEOUT, assert_unavailable, over_http, person_and_app
from tests.support.live import Instance, serving, wait_for
from tests.support.site import PASSWORD, Browser
from tests.support.stores import empty_stores

pytestmark = pytest.mark.slow

POST = (
    b"POST /oauth/token HTTP/1.1\r\nHost: a\r\nContent-Type: application/x-www-form-urlencoded\r\n"
)
UNFINISHED = {
    "request line": b"GET /healthz?a=",
    "headers": b"GET /healthz HTTP/1.1\r\nHost: a\r\nCookie: ",
    "second request": b"GET /healthz HTTP/1.1\r\nHost: a\r\n\r\nGET /healthz?a=",
    "body": POST + b"Content-Length: 9999\r\n\r\n",
    "chunked body": POST + b"Transfer-Encoding: chunked\r\n\r\n9999\r\n",
    "upload": b"POST /account/profile HTTP/1.1\r\nHost: a\r\nContent-Length: 999999\r\n"
    b"Content-Type: multipart/form-data; boundary=b\r\n\r\n",
    "goodbye": b"GET /healthz HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n",
}


@pytest.fixture(scope="module")
def paifang(tmp_path_factory):
    """One worker, so that there is no other to take up the slack."""
    with empty_stores(2) as stores:
        instance = Instance(tmp_path_factory.mktemp("c") / "i", rate_limit_scale=1000, **stores)
        with serving(instance) as instance.server:
            instance.alice, instance.app = person_and_app(over_http(instance.port))
            [instance.worker] = instance.server.workers
            yield instance
            assert instance.server.workers == [instance.worker]
            assert "Traceback" not in instance.server.log


@pytest.fixture
def connect(paifang):
    def connect(data=b"", small_window=False):
        connection = stack.enter_context(socket.socket())
        if small_window:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 256)
        connection.settimeout(CLIENT_TIMEOUT)
        connection.connect(("127.0.0.1", paifang.port))
        connection.sendall(data)
        return connection

    with ExitStack() as stack:
        yield connect


def assert_serves(paifang):
    assert paifang.app.works(paifang.alice.tokens_for(paifang.app)["access_token"])


def status_of(connection):
    with http.client.HTTPResponse(connection) as reply:
        reply.begin()
        return reply.status


def is_backed_up(connection):
    """Whether the server has replies for this connection that it cannot send, and adds no more."""
    ends = f":{connection.getpeername()[1]:04X} 0100007F:{connection.getsockname()[1]:04X}"

    def unsent():
        return int(re.search(rf"{ends} \w+ (\w+)", Path("/proc/net/tcp").read_text())[1], 16)

    before = unsent()
    time.sleep(0.1)
    return unsent() == before > 0


def figure(pid, name):
    return int(re.search(rf"{name}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def test_more_idle_connections_than_a_worker_takes_starve_nobody(paifang, connect):
    idle = [connect() for _ in range(OPTIONS["worker_connections"] + 50)]

    assert_serves(paifang)
    assert idle[0].recv(1) == b""


@pytest.mark.parametrize("stage", UNFINISHED)
def test_connections_that_drip_starve_nobody(paifang, connect, stage):
    slow = [connect(UNFINISHED[stage]) for _ in range(100)]

    for _ in range(2):
        for connection in slow:
            with suppress(ConnectionError):
                connection.sendall(b"a")
        assert_serves(paifang)


def test_callers_that_never_read_starve_nobody(paifang, connect):
    request = b"GET /static/css/console.css HTTP/1.1\r\nHost: a\r\n\r\n"
    deaf = [connect(request * 1000, small_window=True) for _ in range(8)]
    wait_for(lambda: all(map(is_backed_up, deaf)), "every reply to back up")

    assert_serves(paifang)


def test_a_slow_caller_is_served_and_the_slowest_make_room(paifang, connect):
    slow = [connect(UNFINISHED["headers"]) for _ in range(client_socket.MAX_SLOW + 10)]
    wait_for(lambda: len(select.select(slow, [], [], 0)[0]) == 10, "ten to be dropped")

    honest = connect()
    for byte in b"GET /readyz HTTP/1.1\r\nHost: a\r\n\r\n":
        honest.sendall(bytes([byte]))
        time.sleep(0.005)

    assert status_of(honest) == 200


def test_dripping_does_not_extend_a_callers_time(monkeypatch):
    monkeypatch.setattr(client_socket, "PATIENCE_SECONDS", 0.2)
    near, far = socket.socketpair()

    def drip():
        with far, suppress(OSError):
            for _ in range(3000):
                far.send(b"a")
                time.sleep(0.02)

    with ThreadPoolExecutor() as pool, client_socket.ClientSocket(near) as connection:
        pool.submit(drip)
        with pytest.raises(ConnectionResetError):
            list(iter(lambda: connection.recv(100), b""))


def test_half_a_body_is_not_acted_on(paifang, connect):
    app = paifang.app
    fields = {"grant_type": "client_credentials", "client_id": app.client_id}
    body = urlencode({**fields, "client_secret": app.secret}).encode()

    for missing, status in [(0, 200), (20, 400)]:
        connection = connect(POST + b"Content-Length: %d\r\n\r\n" % (len(body) + missing) + body)
        connection.shutdown(socket.SHUT_WR)
        assert status_of(connection) == status


@pytest.mark.parametrize(
    ("start", "status"),
    [
        (POST + b"Content-Length: 131073\r\n\r\n", 413),
        (POST + b"Transfer-Encoding: chunked\r\n\r\nffffffff\r\n" + b"a" * 200_000, 413),
        (UNFINISHED["upload"].replace(b"999999", b"99999999"), 413),
        (UNFINISHED["request line"] + b"a" * 20_000, 414),
        (UNFINISHED["headers"] + b"a" * 900_000, 431),
    ],
    ids=["body", "chunked body", "upload", "request line", "headers"],
)
def test_an_oversized_request_is_refused_before_it_ends(connect, start, status):
    assert status_of(connect(start)) == status


def test_a_caller_that_sends_all_of_an_oversized_body_hears_why(paifang):
    too_long = requests.post(f"{paifang.url}/oauth/token", b"a" * 140_000, timeout=60)
    assert (too_long.status_code, too_long.headers["Connection"]) == (413, "close")
    assert paifang.app.http.post("/oauth/token", b"a" * 8_000_000, status=413).json["error"]


@pytest.mark.parametrize(
    "path", ["/oauth/token", "/oauth/register", "/api/v1/apps", "/api/v1/auth/login"]
)
def test_a_deeply_nested_body_is_refused(paifang, path):
    # Past the parser's depth, and just within it.
    for depth in (20_000, 900):
        for nest in (b"[" * depth + b"]" * depth, b'{"a":' * depth + b"1" + b"}" * depth):
            body = b'{"grant_type":N,"redirect_uris":N,"email":N}'.replace(b"N", nest, 1)
            body = body.replace(b"N", nest if depth < 1000 else b"1")
            reply = paifang.app.http.post(path, body, content_type="application/json", status="*")
            assert reply.status_int in (400, 422)
            assert reply.json["error"]


def test_a_flood_of_sign_ins_takes_neither_the_memory_nor_the_threads(paifang):
    app, outcomes, enough = paifang.app, Counter(), threading.Event()
    Path(f"/proc/{paifang.worker}/clear_refs").write_text("5")
    before = figure(paifang.worker, "VmRSS")

    def guess(number):
        body = {"email": f"guess{number}@example.com", "password": PASSWORD}
        while not enough.is_set():
            reply = app.http.post_json("/api/v1/auth/login", body, status=[401, 503])
            outcomes[reply.status_int] += 1
            if reply.status_int == 503:
                assert_unavailable(reply)
                enough.wait(0.5)

    with ThreadPoolExecutor(2 * MAX_WAITING) as pool:
        flood = pool.map(guess, range(2 * MAX_WAITING))
        try:
            wait_for(lambda: outcomes[503], "the queue to fill")
            hashed_before = outcomes[401]
            for _ in range(5):
                app.own_token()
            overtaken_by = outcomes[401] - hashed_before
        finally:
            enough.set()
        list(flood)

    # In line behind the flood, each token request would wait for a whole queue of hashes.
    assert overtaken_by < 5 * MAX_WAITING / 2
    # A hash takes 19 MiB, and there are never two at once.
    assert figure(paifang.worker, "VmHWM") - before < 2 * 19 * 1024
    assert Browser(app.http.app).sign_in("alice").status_int == 303
