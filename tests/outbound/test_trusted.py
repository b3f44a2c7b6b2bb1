import logging

import pytest

from core.outbound import trusted
from tests.support.stand_in import StandIn, running

OK = b"HTTP/1.1 200 OK\r\n"


@pytest.fixture
def server():
    with running(StandIn()) as server:
        server.fail_with(OK + b"\r\nhello")
        yield server


def get(url):
    return trusted.get(url, {"Cookie": "PHPSESSID=hush"}, max_bytes=5)


def test_the_request_goes_straight_to_its_address(server, monkeypatch):
    with running(StandIn()) as proxy:
        for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, proxy.url)
        monkeypatch.setenv("no_proxy", "")

        assert get(f"{server.url}/a/b?c=d") == b"hello"

    assert [(r.path, r.headers["Cookie"]) for r in server.requests] == [
        ("/a/b?c=d", "PHPSESSID=hush")
    ]
    assert proxy.requests == []


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (b"HTTP/1.1 302 Found\r\nLocation: /elsewhere\r\n\r\n", "HTTP status 302"),
        (OK + b"\r\nhello!", "more than 5 bytes"),
        (OK + b"Content-Length: 5\r\n\r\nhel", "cut short"),
        (b"PHPSESSID=hush\r\n", "^a reply that is not HTTP$"),
        (b"", "^a failed connection$"),
    ],
)
def test_a_bad_reply_fails_after_one_request(server, reply, reason):
    server.fail_with(reply)

    with pytest.raises(trusted.Failed, match=reason):
        get(server.url)

    assert len(server.requests) == 1


def test_a_server_that_is_down_fails():
    with running(StandIn()) as server:
        pass

    with pytest.raises(trusted.Failed, match="a failed connection"):
        get(server.url)


def test_nothing_is_logged(server, caplog):
    caplog.set_level(logging.DEBUG)
    server.fail_with(OK + b"broken header\r\nSet-Cookie: PHPSESSID=hush\r\n\r\nhello")

    assert get(f"{server.url}/?key=hush") == b"hello"
    assert caplog.text == ""
