"""What holds for each kind, whatever its provider does."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from core.outbound import trusted
from tests.support.live import free_port, wait_for
from tests.upstreams.providers.stand_ins import QQ, Cas, Gitee, GitHub, Issuer, WeChat
from tests.upstreams.providers.stand_ins.provider import as_json
from tests.upstreams.providers.trip import (
    DECLINED,
    NOT_ANSWERING,
    NOT_CONFIRMED,
    NOT_SET_UP,
    SPENT,
    UNUSABLE,
    refusal_on,
)

WITH_SECRETS = [GitHub, Gitee, QQ, WeChat, Issuer]
every_kind = pytest.mark.parametrize("kind", [*WITH_SECRETS, Cas])

BROKEN = [
    ((503, {}, "Down"), NOT_ANSWERING),
    ((200, {}, "x" * 300_000), NOT_ANSWERING),
    ((302, {"Location": "/"}, ""), UNUSABLE),
    ((200, {}, b"<html>\xff\x00"), UNUSABLE),
    ((200, {}, "[" * 5000), UNUSABLE),
    (as_json("text"), UNUSABLE),
    (as_json({"access_token": "a\r\nb", "id": [], "openid": {}, "keys": 7}), UNUSABLE),
]


@every_kind
def test_saying_no_is_no_error(trip_to, kind, caplog):
    trip = trip_to(kind)
    assert DECLINED in trip.refusal(trip.there.deny(trip.begin().location))
    assert "Cannot sign in" not in caplog.text


@every_kind
def test_a_code_that_the_provider_does_not_know_is_refused(trip_to, kind):
    trip = trip_to(kind)
    assert SPENT in trip.refusal(re.sub("(code|ticket)=", r"\1=x", trip.callback()))
    odd = re.sub("(code|ticket)=", r"\1=%00%E5%AF%86%26%3C", trip.callback())
    assert (UNUSABLE if kind is Cas else SPENT) in trip.refusal(odd)


@pytest.mark.slow
@every_kind
def test_any_call_may_break_in_any_way(trip_to, configure, kind):
    configure(rate_limit_scale=100)
    trip = trip_to(kind)
    if kind is Cas:
        trip.set(cas_version=3)
    trip.person()
    paths = {request.path.partition("?")[0] for request in trip.there.requests}
    # The browser's page, and the documents that are kept.
    called = [path for path in paths if not re.search("authorize|qrconnect|login$|keys|well", path)]
    assert called
    for path in called:
        # QQ's profile holds nothing that is needed.
        for reply, words in BROKEN[:-1] if path == "/user/get_user_info" else BROKEN:
            trip.there.replies = {path: reply}
            assert words in trip.refusal(), (path, reply[0], reply[2][:20])


@every_kind
def test_the_admins_test_passes_and_finds_a_provider_that_is_down(trip_to, kind):
    trip = trip_to(kind)
    assert {(result.ok, result.fix) for result in trip.check()} == {(True, "")}
    field = "issuer" if kind is Issuer else "url"
    trip.set(**{field: f"http://127.0.0.1:{free_port()}"})
    assert "cannot connect" in trip.faults()[field]


@pytest.mark.parametrize("kind", WITH_SECRETS)
def test_a_wrong_secret_is_named_to_the_admin_alone(trip_to, kind, caplog):
    trip = trip_to(kind)
    trip.set(client_secret="another")
    page = trip.refusal()
    assert NOT_SET_UP in page
    assert "secret" not in page
    assert f"Cannot sign in with the provider {kind.kind}: error " in caplog.text
    assert "The secret is wrong" in trip.faults()["client_secret"]


@pytest.mark.parametrize("kind", [GitHub, QQ, WeChat])
def test_a_wrong_id_is_named_where_the_provider_tells(trip_to, kind):
    trip = trip_to(kind)
    trip.set(client_id="another")
    assert list(trip.faults()) == ["client_id"]


def test_an_error_that_echoes_the_secret_is_not_repeated(trip_to, caplog):
    trip = trip_to(Gitee)
    echo = {"error": Gitee.client_secret, "error_description": Gitee.client_secret}
    trip.there.replies["/oauth/token"] = as_json(echo)
    assert NOT_CONFIRMED in trip.refusal()
    assert "error unknown" in caplog.text
    [result] = trip.check()
    assert result.fix
    assert Gitee.client_secret not in result.what


def test_the_secret_may_be_in_the_environment(trip_to, monkeypatch):
    trip = trip_to(GitHub)
    trip.set(client_secret="", client_secret_env="GITHUB_SECRET")
    assert NOT_SET_UP in trip.refusal()
    assert "GITHUB_SECRET" in trip.faults()["client_secret"]
    monkeypatch.setenv("GITHUB_SECRET", GitHub.client_secret)
    assert trip.person()


def test_a_provider_that_never_answers_is_given_up(trip_to, monkeypatch, caplog):
    trip, done = trip_to(QQ), threading.Event()
    callback = trip.callback()
    monkeypatch.setattr(trusted, "SECONDS", 0.05)
    trip.there.fault = lambda _: done.wait(60)
    assert f"QQ {NOT_ANSWERING}" in trip.refusal(callback)
    done.set()
    assert "no reply in time" in caplog.text


def test_a_slow_provider_holds_up_no_other(trip_to, configure, monkeypatch, caplog):
    slow, other, done = trip_to(QQ), trip_to(GitHub), threading.Event()
    configure(upstreams=[slow.there.settings(), other.there.settings()])
    monkeypatch.setattr(trusted, "MAX_WAITING", 1)
    monkeypatch.setattr(trusted, "SECONDS", 60)
    first, second = slow.callback(), slow.callback()
    slow.there.fault = lambda _: done.wait(60)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(slow.browser.twin().get, first, status="*")
        wait_for(lambda: slow.there.asked_at("/oauth2.0/token"), "the first call")
        assert NOT_ANSWERING in slow.refusal(second)
        assert other.person()
        done.set()
    assert NOT_ANSWERING in refusal_on(waiting.result())
    assert "too many calls at once" in caplog.text


@pytest.mark.parametrize(
    ("kind", "page", "hosts"),
    [
        (GitHub, "https://github.com/login/oauth/authorize?", {"github.com", "api.github.com"}),
        (Gitee, "https://gitee.com/oauth/authorize?", {"gitee.com"}),
        (QQ, "https://graph.qq.com/oauth2.0/authorize?", {"graph.qq.com"}),
        (WeChat, "https://open.weixin.qq.com/connect/qrconnect?", {"api.weixin.qq.com"}),
    ],
)
def test_the_providers_own_hosts_are_reached_through_a_proxy(trip_to, proxy, kind, page, hosts):
    trip = trip_to(kind)
    proxy.behind = trip.there
    trip.set(url="", **proxy.settings)
    assert trip.person()
    assert trip.sent_to.startswith(page)
    assert set(proxy.targets) == {f"{host}:443" for host in hosts}


def test_a_proxy_may_want_a_password_and_cannot_pose_as_the_provider(trip_to, proxy):
    trip = trip_to(Gitee)
    proxy.behind, proxy.credentials = trip.there, b"paifang:open sesame"
    trip.set(url="", **proxy.settings)
    assert "refuses the connection" in trip.faults()["proxy"]
    trip.set(url="", **proxy.settings, proxy_credentials="paifang:open sesame")
    assert trip.faults() == {}
    trip.set(url="", proxy=proxy.url, proxy_credentials="paifang:open sesame")
    assert "certificate is not trusted" in trip.faults()["proxy"]


def test_plain_http_across_a_network_is_warned_of(trip_to, proxy):
    trip = trip_to(Cas)
    proxy.credentials = b"so that it leads nowhere"
    trip.set(url="http://cas.example", proxy=proxy.url)
    assert "plain HTTP" in trip.check()[0].what
