"""What one exchange sends, and how much of a reply it puts up with."""

import gzip
import socket
import time
from threading import Event

import pytest

from core.outbound.http_client import Exchange, Failed
from tests.support.stand_in import StandIn, running

OK, ERROR = b"HTTP/1.1 200 OK\r\n", b"HTTP/1.1 500 Oops\r\n"
CHUNKED = b"Transfer-Encoding: chunked\r\n\r\n"


@pytest.fixture
def ends():
    """The client's end of a connection, and the host's."""
    near, far = socket.socketpair()
    with near, far:
        far.settimeout(30)
        yield near, far


def run(dial, url="http://app.example", **options):
    return Exchange(
        url=url, headers={}, dial=dial, **{"seconds": 30, "max_bytes": 100, **options}
    ).run()


@pytest.fixture
def exchange(ends):
    """Runs against a host that sends this reply and no more."""

    def exchange(reply, **options):
        near, far = ends
        far.sendall(reply)
        far.shutdown(socket.SHUT_WR)
        return run(lambda *_: near, **options)

    return exchange


def heard(far):
    """All that the host gets, until the client hangs up."""
    with far.makefile("rb") as stream:
        return stream.read()


@pytest.mark.parametrize(
    ("host", "path"),
    [("app.example", "/a/../%7e%zz?b=[1]|%2f"), ("app.example:81", "//a"), ("[fd00::a]", "/")],
)
def test_a_url_is_sent_as_it_is_written(exchange, ends, host, path):
    exchange(OK + b"\r\n", url=f"http://{host}{path}")

    assert heard(ends[1]).decode() == (
        f"GET {path} HTTP/1.1\r\nAccept-Encoding: identity\r\n"
        f"Host: {host}\r\nUser-Agent: Paifang\r\n\r\n"
    )


def test_chunks_are_joined(exchange):
    assert exchange(OK + CHUNKED + b"2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n").body == b"hello"


def test_a_compressed_body_is_not_unpacked(exchange):
    bomb = gzip.compress(bytes(10_000))

    assert exchange(OK + b"Content-Encoding: gzip\r\n\r\n" + bomb).body == bomb


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (OK + CHUNKED + b"1\r\na\r\n" * 101, "a reply of more than 100 bytes"),
        (OK + CHUNKED + b"2\r\nhe\r\n", "not HTTP"),
        (OK + b"Content-Length: 5\r\n\r\n", "cut short"),
        (OK + b"A: b\r\n" * 200 + b"\r\n", "not HTTP"),
        (b"HTTP/1.1 100 Continue\r\n\r\n" * 1500, "headers of more than"),
        (OK + CHUNKED + b"0\r\n" + b"A: b\r\n" * 6000, "headers of more than"),
    ],
    ids=["large", "no last chunk", "no body", "headers", "continues", "trailers"],
)
def test_an_unfit_reply_is_refused(exchange, reply, reason):
    with pytest.raises(Failed, match=reason):
        exchange(reply)


def test_a_chunk_of_negative_size_is_not_read(ends):
    near, far = ends
    # The host keeps the connection open, so reading on would end in "no reply in time".
    far.sendall(OK + CHUNKED + b"-1\r\n")

    with pytest.raises(Failed, match="not HTTP"):
        run(lambda *_: near)


@pytest.mark.parametrize(
    ("rest", "excerpt"), [(b"\r\nhello", b"hell"), (b"Content-Length: 50\r\n\r\nhe", b"he")]
)
def test_an_error_has_an_excerpt_even_if_it_breaks_off(exchange, rest, excerpt):
    assert exchange(ERROR + rest, excerpt_bytes=4).body == excerpt


def test_a_look_up_that_ends_too_late_sends_nothing(ends):
    near, far = ends
    given_up = Event()

    def dial(*_):
        given_up.wait(30)
        return near

    with pytest.raises(Failed, match="no reply in time"):
        run(dial, seconds=0.05)
    given_up.set()

    assert heard(far) == b""


def test_a_handshake_that_never_ends_is_hung_up_on(ends):
    near, far = ends

    with pytest.raises(Failed, match="no reply in time"):
        run(lambda *_: near, "https://app.example", seconds=0.3)

    assert not heard(far).startswith(b"GET")


def test_a_body_that_never_ends_is_hung_up_on():
    hung_up = Event()

    def drip(stream):
        try:
            stream.write(OK + b"\r\n")
            while stream.write(b"x"):
                time.sleep(0.05)
        except OSError:
            hung_up.set()

    with running(StandIn()) as server:
        server.fault = drip
        with pytest.raises(Failed, match="no reply in time"):
            run(socket.create_connection, server.url, seconds=1, max_bytes=10_000)

        assert hung_up.wait(30)
