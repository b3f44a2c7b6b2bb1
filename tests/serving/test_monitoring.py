"""Logs, request IDs and metrics of a running server."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from tests.support.live import children_of, parent_of, wait_for
from tests.support.site import bearer

TOKEN = "the token that only Prometheus has"


@pytest.fixture(scope="module")
def live_config():
    return f'log_format = "json"\naccess_log = true\nmetrics_token = "{TOKEN}"'


def get(live, path, headers=None):
    return requests.get(live.url + path, headers=headers, timeout=60)


def sample(live, name, **labels):
    families = text_string_to_metric_families(get(live, "/metrics", bearer(TOKEN)).text)
    samples = (each for family in families for each in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def logged(live):
    return [json.loads(line) for line in live.server.log.splitlines()]


def test_metrics_are_not_public(site, live):
    site.http.get("/metrics", headers=bearer(TOKEN), status=404)

    for headers in (None, bearer("a guess")):
        assert get(live, "/metrics", headers).status_code == 401


def test_counts_add_up_across_workers_and_outlive_one(live):
    app = live.person("shop").register(type="confidential", grant_types=["client_credentials"])
    with ThreadPoolExecutor(12) as pool:
        list(pool.map(lambda _: app.own_token(), range(120)))
    app.own_token(client_secret="wrong", status=401)
    files = list((live.folder / "run/metrics").glob("counter_*.db"))
    assert len(files) > 1

    os.kill(int(files[0].stem.removeprefix("counter_")), signal.SIGKILL)
    wait_for(lambda: live.server.log.count("Booting worker") == 4, "a new worker")

    for _ in range(5):
        assert sample(live, "paifang_requests_total", route="/oauth/token", status="200") == 120
    assert sample(live, "paifang_request_seconds_count", route="/oauth/token") == 121
    assert sample(live, "paifang_tokens_issued_total", grant_type="client_credentials") == 120
    assert sample(live, "paifang_refusals_total", error="invalid_client") == 1


def test_a_command_leaves_the_counts_of_workers_that_were_replaced(live):
    get(live, "/readyz")
    booted = live.server.log.count("Booting worker")
    workers = children_of(live.server.process.pid)
    live.server.process.send_signal(signal.SIGHUP)
    wait_for(lambda: not any(map(parent_of, workers)), "the old workers to end")
    wait_for(lambda: live.server.log.count("Booting worker") == booted + 3, "new workers")

    assert live.run("keys", "list").returncode == 0

    assert sample(live, "paifang_requests_total", route="/readyz", status="200") >= 1


def test_each_line_of_a_request_has_its_id_and_nothing_that_the_caller_wrote(live):
    reply = get(live, "/oauth/authorize?client_id=hush", {"X-Request-Id": "hush-hush-hush"})
    get(live, "/hush")

    lines = [
        line for line in logged(live) if line.get("request_id") == reply.headers["X-Request-Id"]
    ]

    assert [line["message"] for line in lines] == ["refused", "request"]
    assert (lines[1]["route"], lines[1]["status"]) == ("/oauth/authorize", 400)
    assert any(line["logger"] == "gunicorn.error" for line in logged(live))
    assert "hush" not in live.server.log + get(live, "/metrics", bearer(TOKEN)).text


@pytest.mark.parametrize(
    ("peer", "offered", "is_kept"),
    [
        ("10.0.0.1", "abcdef-123", True),
        ("10.0.0.1", "a b c d e", False),
        ("10.0.0.2", "abcdef-123", False),
    ],
)
def test_a_trusted_proxy_can_choose_the_id(site_with, peer, offered, is_kept):
    browser = site_with(trusted_proxies="10.0.0.1").browser(peer)

    reply = browser.get(
        "/healthz", headers={"X-Request-Id": offered, "X-Forwarded-For": "192.0.2.9"}
    )

    assert (reply.headers["X-Request-Id"] == offered) is is_kept
