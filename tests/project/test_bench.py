"""The benchmark's scenarios still work on Paifang, and it counts only what succeeds."""

import shutil

import pytest

if not shutil.which("taskset"):
    pytest.skip("taskset is not on the PATH", allow_module_level=True)

from bench import load, processes, scenarios, servers

pytestmark = [pytest.mark.slow, pytest.mark.own_stores]

USERS = 20


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    setup = servers.Setup(tmp_path_factory.mktemp("bench"), USERS, connections=2)
    with servers.running(servers.PAIFANG, setup) as server:
        yield server


@pytest.mark.parametrize("name", scenarios.NAMES)
def test_each_scenario_succeeds(server, name):
    result = server.measure(name, 0.2)
    assert not result.failures, server.log.read_text()
    assert result.latencies


def test_memory_is_read_from_the_worker(server):
    worker = processes.worker_of(server.pid)
    assert worker != server.pid
    assert processes.megabytes(worker) > 10


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("introspect", "not active"),
        ("userinfo", "status 401, invalid_token"),
        ("refresh", "status 400, invalid_grant"),
        ("flow", "status 200 from /login"),
    ],
)
def test_a_refusal_is_not_counted(server, monkeypatch, name, reason):
    monkeypatch.setattr("bench.population.derive", lambda prefix, seed: f"{prefix}_unknown")
    strangers = scenarios.Scenarios(server.port, servers.PAIFANG_PATHS, ["no=session"] * 5000)
    result = load.run(server.port, strangers.named(name), 0.2, 1)
    assert (result.rate, list(result.failures)) == (0, [reason])
