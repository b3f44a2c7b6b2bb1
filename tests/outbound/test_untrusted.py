"""The guard on URLs that strangers supply, met through a metadata document."""

import time
from threading import Event, Thread

import pytest

from core.outbound import untrusted
from tests.support.live import wait_for
from tests.support.site import App


def refusal(site, url):
    return site.http.get(App(site.http, url, None).authorize_url(), status=[400, 503]).json[
        "error_description"
    ]


@pytest.fixture
def dialled(monkeypatch):
    """Notes where the fetcher would have connected, and connects nowhere."""
    addresses = []

    def dial(target, _seconds):
        addresses.append(target[0])
        raise ConnectionRefusedError

    monkeypatch.setattr(untrusted, "create_connection", dial)
    return addresses


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "0.0.0.0", "10.0.0.1", "172.16.0.1", "192.168.0.1", "100.100.100.200"),
        *("169.254.169.254", "168.63.129.16", "192.0.0.192", "224.0.0.1", "255.255.255.255"),
        *("::1", "::", "fe80::1%lo", "fd00::1", "fec0::1", "ff02::1", "::10.0.0.1"),
        *("::ffff:10.0.0.1", "64:ff9b::10.0.0.1", "2002:a00:1::", "2001::1"),
    ],
)
def test_no_address_outside_the_public_internet_is_dialled(site, resolver, dialled, address):
    resolver["app.example"] = [address]

    assert "no public address" in refusal(site, "https://app.example/client.json")
    assert dialled == []


def test_only_the_checked_addresses_are_dialled(site, resolver, dialled):
    resolver["app.example"] = ["10.0.0.1", "2600::1", "127.0.0.1", "11.0.0.1"]

    assert "failed connection" in refusal(site, "https://app.example/client.json")
    assert dialled == ["2600::1", "11.0.0.1"]


def test_a_name_is_looked_up_once(site, publisher, monkeypatch):
    answers = [["127.0.0.1"]]
    monkeypatch.setattr(untrusted, "resolve", lambda *_: answers.pop() if answers else [])

    assert "HTTP status 404" in refusal(site, f"{publisher.url}/client.json")


def test_loopback_needs_the_setting(site, publisher, configure):
    configure(outbound_allowed_networks=[])

    assert "no public address" in refusal(site, publisher.publish_client())
    assert publisher.calls == []


def test_the_certificate_must_be_trusted_and_the_hosts(site, publisher, configure, resolver):
    resolver["other.example"] = ["127.0.0.1"]
    url = publisher.publish_client()

    assert "certificate" in refusal(site, url.replace("app.example", "other.example"))
    configure(outbound_ca_file=None)
    assert "certificate" in refusal(site, url)
    assert publisher.calls == []


def test_a_redirect_is_not_followed(site, publisher):
    url = publisher.publish("/moved", status=302, Location=publisher.publish_client())

    assert "HTTP status 302" in refusal(site, url)
    assert len(publisher.calls) == 1


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"HTTP/1.0 200 OK\r\n\r\n" + b" " * 40_000 + b"{}", "more than 32768 bytes"),
        (b"HTTP/1.0 200 OK\r\nContent-Length: 50\r\n\r\n{}", "cut short"),
        (b"HTTP/1.0 200 OK\r\n\r\n" + b"[" * 30_000, "not a JSON object"),
        (b"HTTP/1.0 200 OK\r\n\r\n<html>", "not a JSON object"),
        (b"HTTP/1.0 200 OK\r\n" + b"A: %s\r\n" % (b"a" * 9000) * 4, "headers of more than"),
        (b"220 mail ready\r\n", "not HTTP"),
    ],
    ids=["large", "short", "deep", "page", "headers", "smtp"],
)
def test_an_unfit_reply_is_refused(site, publisher, reply, cause):
    publisher.replies["/client.json"] = lambda stream: stream.write(reply)

    assert cause in refusal(site, f"{publisher.url}/client.json")


def test_a_reply_that_never_ends_is_hung_up_on(site, publisher, monkeypatch):
    monkeypatch.setattr(untrusted, "SECONDS", 1.0)
    hung_up = Event()

    def drip(stream):
        try:
            stream.write(b"HTTP/1.0 200 OK\r\nX: ")
            while stream.write(b"x"):
                time.sleep(0.05)
        finally:
            hung_up.set()

    publisher.replies["/client.json"] = drip

    assert "no reply in time" in refusal(site, f"{publisher.url}/client.json")
    assert hung_up.wait(30)


def test_a_notice_waits_for_no_body(site, publisher):
    publisher.replies["/logout"] = lambda stream: stream.write(
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nnot a chunk"
    )

    with site.app.app_context():
        assert untrusted.post_form(f"{publisher.url}/logout", {"a": "b c"}) == 200
    assert publisher.calls == [("/logout", {"a": "b c"})]


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        (b"Cache-Control: public\r\nCache-Control: max-age=900", 900),
        (b"Cache-Control: max-age=900\r\nAge: 100\r\nAge: 200", 800),
        (b"Expires: 0\r\nExpires: Fri, 01 Jan 2100 00:00:00 GMT", untrusted.MIN_FRESH),
    ],
)
def test_a_repeated_header_counts_towards_freshness(site, publisher, headers, seconds):
    reply = b"HTTP/1.1 200 OK\r\n%s\r\n\r\n{}" % headers
    publisher.replies["/keys"] = lambda stream: stream.write(reply)

    with site.app.test_request_context():
        assert untrusted.get_json(f"{publisher.url}/keys").fresh_for == seconds


def test_a_slow_host_takes_only_its_own_share(site, publisher, resolver, monkeypatch):
    monkeypatch.setattr(untrusted, "SECONDS", 60)
    release, url = Event(), f"{publisher.url}/slow"
    publisher.replies["/slow"] = lambda _stream: release.wait(60)
    callers = [Thread(target=refusal, args=[site, url]) for _ in range(4)]
    try:
        for caller in callers:
            caller.start()
        wait_for(lambda: len(publisher.calls) == 4, "four fetches")

        assert "too many fetches at once" in refusal(site, url)
        resolver["localhost"] = ["127.0.0.1"]
        elsewhere = App(site.http, f"https://localhost:{publisher.server_port}/gone", None)
        assert "HTTP status 404" in site.browser().get(elsewhere.authorize_url(), status=400)
    finally:
        release.set()
        for caller in callers:
            caller.join()


@pytest.mark.parametrize("field", ["jwks_uri", "backchannel_logout_uri"])
def test_an_app_cannot_register_a_plain_http_endpoint(merchant, confidential_app, field):
    assert merchant.edit(confidential_app, **{field: "http://app.example/x"}).status_int == 400
