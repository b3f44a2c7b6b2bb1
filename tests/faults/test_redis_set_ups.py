"""Ways to set Redis up: each works, or /readyz fails and start-up and the doctor name the fix."""

import re
from urllib.parse import quote

import pytest

from tests.faults.callers import assert_signs_in, assert_unavailable, valkey_of
from tests.operations.test_doctor import assert_names, doctor
from tests.support.certificates import write_certificate
from tests.support.live import ROOT, Instance, free_port, wait_for
from tests.support.servers import Redis

pytestmark = [pytest.mark.slow, pytest.mark.own_stores]

[RULES] = re.findall(
    r"ACL SETUSER paifang on >\S+ (.+)", (ROOT / "docs/running/stores.md").read_text()
)
OPTIONAL = {"+scan", "+info"}
SECRET = "hunter2 @:/?#%密"


@pytest.fixture
def server():
    with Redis() as server, server.connect() as server.admin:
        yield server


def as_user(server, rules):
    server.admin.execute_command("ACL SETUSER", "paifang", "reset", "on", f">{SECRET}", *rules)
    return f"redis://paifang:{quote(SECRET, safe='')}@127.0.0.1:{server.port}/1"


def faults(folder, url):
    return [line for line in doctor(Instance(folder, redis_url=url)) if "Redis" in line]


def test_the_documented_user_is_enough_and_has_nothing_to_spare(server, start, tmp_path):
    url = as_user(server, RULES.split())
    site = start(redis_url=url)
    assert_signs_in(site)
    assert faults(tmp_path, url) == []
    denied = {entry["object"] for entry in server.admin.acl_log()}
    assert {name for name in denied if not name.startswith("client")} == set()

    for rule in RULES.split():
        as_user(server, [other for other in RULES.split() if other != rule])
        server.admin.client_kill_filter(user="paifang")
        is_vital = rule not in OPTIONAL

        site.http.get("/readyz", status=503 if is_vital else 200)
        [line] = faults(tmp_path, url)
        assert line.startswith("FAIL" if is_vital else "warn"), rule
        assert RULES in line or rule == "+info"


def test_the_documented_user_has_every_command_that_the_code_sends():
    sent = set()
    for folder in ("blueprints", "core", "oauth", "paifang", "services"):
        for path in (ROOT / folder).rglob("*.py"):
            source = path.read_text()
            sent |= set(re.findall(r"redis\.p?call\(\W(\w+)", source.lower()))
            sent |= set(re.findall(r"redis\.([a-z_]+)\(", source))
    spelt = {"delete": "del", "scan_iter": "scan", "script_load": "script|load"}
    spelt |= {"lock": "evalsha", "register_script": "evalsha"}

    needed = {f"+{spelt.get(name, name)}" for name in sent - {"call", "close"}}

    assert needed | {"+select", "~paifang:*"} == set(RULES.split())


def test_a_user_without_scripting(server, start, tmp_path, caplog):
    url = as_user(server, ["~*", "+@all", "-@scripting"])

    site = start(redis_url=url)

    assert_unavailable(site.http.get("/readyz", status="*"))
    assert "+evalsha" in caplog.text
    assert_names(faults(tmp_path, url), "FAIL", "lacks a right", "+evalsha")


def test_a_full_redis(server, start, tmp_path):
    site = start(redis_url=server.url)
    server.admin.setrange("another program's", 30_000_000, "x")
    used = server.admin.info("memory")["used_memory"]
    server.admin.config_set("maxmemory", int(used / 0.85))
    assert_names(faults(tmp_path, server.url), "warn", "% full", "maxmemory")

    site.http.get("/readyz", status=200)

    # The last of its memory is not for those who have yet to sign in.
    for fullness in (0.98, 2):
        server.admin.config_set("maxmemory", int(used / fullness))

        assert_unavailable(site.http.get("/readyz", status="*"))
        assert_names(faults(tmp_path, server.url), "FAIL", "is full", "maxmemory")
    server.admin.flushall()
    assert_signs_in(site)


def test_a_cache_that_is_always_full_still_serves(server, start, tmp_path):
    server.admin.mset({f"forum:{number}": "x" * 8000 for number in range(1000)})
    server.admin.config_set("maxmemory-policy", "allkeys-lru")
    server.admin.config_set("maxmemory", server.admin.info()["used_memory"])

    site = start(redis_url=server.url)

    site.http.get("/readyz", status=200)
    assert_signs_in(site)
    assert "noeviction" in "".join(faults(tmp_path, server.url))


def test_a_full_embedded_valkey(start, tmp_path):
    site = start()
    with valkey_of(Instance(tmp_path)) as valkey:
        valkey.config_set("maxmemory", 1)

    assert_unavailable(site.http.get("/readyz", status="*"))
    assert_names(doctor(Instance(tmp_path)), "FAIL", "is full", "Restart Paifang")


@pytest.mark.parametrize(
    ("options", "path", "expected"),
    [
        (["--rename-command", "EVALSHA", ""], "", ("lacks a command", "6.0 or newer")),
        (["--replicaof", "127.0.0.1", "{primary}"], "", ("refuses writes", "primary")),
        (["--databases", "1"], "/3", ("no database of that number", "/0")),
    ],
)
def test_a_redis_that_cannot_serve(redis_server, start, tmp_path, options, path, expected):
    with Redis(*(each.format(primary=redis_server.port) for each in options)) as server:
        assert_unavailable(start(redis_url=server.url + path).http.get("/readyz", status="*"))
        assert_names(faults(tmp_path, server.url + path), "FAIL", *expected)


def test_a_cluster_works_only_if_one_node_has_every_slot(start, tmp_path):
    options = f"--cluster-enabled yes --cluster-port {free_port()}"
    with (
        Redis(*options.split(), "--cluster-require-full-coverage", "no") as server,
        server.connect() as admin,
    ):
        admin.execute_command("CLUSTER ADDSLOTSRANGE", 0, 12000)
        wait_for(lambda: admin.cluster("info")["cluster_state"] == "ok", "the cluster")
        site = start(redis_url=server.url)

        assert_unavailable(site.http.get("/readyz", status="*"))
        assert_names(faults(tmp_path, server.url), "FAIL", "in cluster mode", "one shard")

        admin.execute_command("CLUSTER ADDSLOTSRANGE", 12001, 16383)
        assert_signs_in(site)


def test_tls_a_unix_socket_and_options_in_the_url(start, tmp_path):
    pem, port = write_certificate(tmp_path / "redis.pem", "localhost"), free_port()
    tls = f"--tls-port {port} --tls-cert-file {pem} --tls-key-file {pem} --tls-auth-clients no"
    with Redis(*tls.split(), "--unixsocket", "socket") as server:
        for number, url in enumerate(
            [
                f"rediss://localhost:{port}?ssl_ca_certs={pem}",
                f"unix://{server.folder}/socket?db=2",
                f"{server.url}?decode_responses=True&protocol=2&health_check_interval=30",
            ]
        ):
            assert_signs_in(start(redis_url=url), f"user{number}")
            assert faults(tmp_path, url) == []

        untrusted = faults(tmp_path, f"rediss://localhost:{port}")
        assert_names(untrusted, "FAIL", "not trusted", "ssl_ca_certs")
        assert_names(faults(tmp_path, f"redis://localhost:{port}"), "FAIL", "reach", "rediss://")
