"""Starting and stopping, in each way that an operator can."""

import os
import re
import signal
import socket
import stat
import sys

import pytest
import redis
import requests

from core.storage.valkey_keeper import is_listening
from tests.support.live import PAIFANG, Instance, Process, assert_whole_sign_in, free_port, wait_for
from tests.support.site import PASSWORD, submit

COMMANDS = {
    "granian": "paifang serve --server=granian --workers=2 --port={port}",
    "paifang": "paifang serve --workers=2 --port={port}",
    "gunicorn": "gunicorn wsgi:app --workers=3 --bind=127.0.0.1:{port}",
    "flask": "flask run --port={port}",
}


def command(name, port):
    return [sys.executable, "-m", *COMMANDS[name].format(port=port).split()]


@pytest.fixture
def embedded(tmp_path_factory):
    """An instance on SQLite and the embedded Valkey, whatever the other tests run on."""
    instance = Instance(tmp_path_factory.mktemp("e") / "i")
    instance.socket = str(instance.folder / "run" / "valkey.sock")
    return instance


def valkey(instance):
    return redis.Redis(unix_socket_path=instance.socket)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[] if name == "paifang" else pytest.mark.slow) for name in COMMANDS],
)
def test_from_nothing_to_a_token(instance, name):
    with instance.start(command(name, instance.port)) as server:
        link = re.search(r"http://\S+/setup\?token=\w+", server.log)[0]
        assert link.startswith(instance.url)
        admin = instance.browser()
        form = admin.get(link.removeprefix(instance.url)).forms[0]
        submit(form, 303, username="root", email="root@example.com", password=PASSWORD)
        admin.get("/admin/settings", status=200)

        assert_whole_sign_in(instance, "alice")
        discovery = admin.get("/.well-known/openid-configuration").json
        assert discovery["issuer"] == instance.url


@pytest.mark.slow
@pytest.mark.own_stores
@pytest.mark.parametrize("name", COMMANDS)
def test_valkey_is_private_and_stops_with_the_server(embedded, name):
    with embedded.start(command(name, embedded.port)), valkey(embedded) as client:
        assert client.config_get("port") == {"port": "0"}
        created = [embedded.folder, *embedded.folder.rglob("*")]
        modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in created}

    assert modes.keys() >= {"secret_key", "paifang.db", "valkey.sock"}
    assert set(modes.values()) == {0o600, 0o700}
    assert modes["secret_key"] == 0o600
    wait_for(lambda: not is_listening(embedded.socket), "Valkey to stop")


@pytest.mark.slow
@pytest.mark.own_stores
@pytest.mark.parametrize("valkey_too", [False, True])
def test_a_start_after_kill_9_has_everything_and_the_same_keys(embedded, valkey_too):
    with embedded.start() as server:
        alice = embedded.person("alice")
        app = alice.register()
        tokens, keys = alice.tokens_for(app), alice.get("/oauth/jwks").json
        if valkey_too:
            with valkey(embedded) as client:
                os.killpg(os.getpgid(client.info()["process_id"]), signal.SIGKILL)
        server.stop(signal.SIGKILL)

    with embedded.start():
        assert alice.is_signed_in
        assert alice.get("/oauth/jwks").json == keys
        assert app.works(app.refresh(tokens["refresh_token"]).json["access_token"])
        assert_whole_sign_in(embedded, "bob")


@pytest.mark.slow
@pytest.mark.own_stores
@pytest.mark.parametrize("name", ["paifang", "granian"])
def test_a_port_in_use_is_one_line_and_a_killed_master_frees_it(embedded, name):
    serve = command(name, embedded.port)
    with embedded.start(serve) as first:
        second = embedded.run(*serve[3:])
        assert second.returncode == 1
        assert re.fullmatch(r"Error: Cannot listen on .* in use.*\n", second.stderr)

        first.process.kill()

        wait_for(lambda: not is_listening(embedded.socket), "the workers to end")
    with embedded.start(serve):
        assert_whole_sign_in(embedded, "alice")


@pytest.mark.slow
@pytest.mark.own_stores
@pytest.mark.parametrize(
    ("server", "host", "reached_at"),
    [
        ("gunicorn", "[::1]", "[::1]"),
        ("granian", "[::1]", "[::1]"),
        ("granian", "localhost", "127.0.0.1"),
    ],
)
def test_a_host_may_be_a_name_or_in_brackets(embedded, server, host, reached_at):
    embedded.url = f"http://{reached_at}:{embedded.port}"
    options = [f"--server={server}", f"--host={host}", f"--port={embedded.port}", "--workers=1"]

    with embedded.start([*PAIFANG, "serve", *options]) as running:
        assert requests.get(f"{embedded.url}/readyz").ok

    assert "Set issuer" not in running.log


@pytest.mark.slow
@pytest.mark.own_stores
def test_a_host_that_localhost_does_not_reach_asks_for_an_issuer(embedded):
    embedded.url = f"http://127.0.0.2:{embedded.port}"
    options = ["--host=127.0.0.2", f"--port={embedded.port}", "--workers=1"]

    with embedded.start([sys.executable, "app.py", *options]) as running:
        assert f"Every link names http://localhost:{embedded.port}" in running.log


@pytest.mark.slow
@pytest.mark.own_stores
def test_a_preloaded_app_knows_its_port(embedded):
    with embedded.start([*command("gunicorn", embedded.port), "--preload", "--workers=1"]):
        discovery = requests.get(f"{embedded.url}/.well-known/openid-configuration").json()

    assert discovery["issuer"] == embedded.url


@pytest.mark.slow
@pytest.mark.own_stores
@pytest.mark.parametrize("name", ["gunicorn", "flask"])
def test_a_bad_setting_is_no_traceback_under_another_command(embedded, name):
    embedded.configure('issuer = "id.example"')
    embedded.program = command(name, embedded.port)

    result = embedded.run()

    assert result.returncode == 1
    assert "Error: Bad setting issuer: must be" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.slow
@pytest.mark.own_stores
def test_a_first_start_migrates_and_leaves_the_large_libraries_out_of_workers(embedded):
    embedded.program = [sys.executable, "-c", "import sys, wsgi; print(*sys.modules)"]

    first = embedded.run()

    assert "/setup?token=" in first.stderr
    assert {"alembic", "PIL", "valkey", "flask"} & set(first.stdout.split()) == {"flask"}


@pytest.mark.slow
@pytest.mark.own_stores
def test_a_valkey_that_dies_is_replaced(embedded):
    with embedded.start():
        with valkey(embedded) as client:
            client.shutdown(nosave=True)

        wait_for(lambda: requests.get(f"{embedded.url}/readyz").ok, "a new Valkey")
        assert_whole_sign_in(embedded, "alice")


@pytest.mark.slow
@pytest.mark.own_stores
def test_a_folder_too_deep_for_a_unix_socket_works(tmp_path):
    instance = Instance(tmp_path / ("deep 目录 " * 12))

    with instance.start():
        assert_whole_sign_in(instance, "alice")


def test_a_chunked_body_is_read_whole_or_refused(live):
    def post(padding):
        body = [b"padding=", b"x" * padding, b"&grant_type=password"]
        headers = {"Content-Type": "application/x-www-form-urlencoded"}
        return requests.post(f"{live.url}/oauth/token", iter(body), headers=headers)

    assert post(1000).json()["error"] == "unsupported_grant_type"
    assert post(128 * 1024).status_code == 413


def test_a_badly_chunked_body_is_refused_and_not_logged(live):
    with socket.create_connection(("127.0.0.1", live.port)) as connection:
        connection.sendall(
            b"POST /oauth/token HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n"
            b"client_secret=hunter2\r\n"
        )
        assert connection.recv(12) == b"HTTP/1.1 400"

    requests.get(f"{live.url}/healthz")
    assert "hunter2" not in live.server.log


@pytest.mark.slow
@pytest.mark.own_stores
def test_a_reload_of_gunicorn_keeps_sign_ins_in_progress(embedded):
    with embedded.start(command("gunicorn", embedded.port)) as server:
        alice = embedded.person("alice")
        app = alice.register()
        code = alice.code_for(app)

        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: server.log.count("Worker exiting") == 3, "the old workers to end")

        app.redeem(code, status=200)


@pytest.mark.slow
@pytest.mark.own_stores
def test_the_demo_prints_a_working_account(tmp_path):
    port = free_port()
    demo = [sys.executable, "examples/demo.py", f"--port={port}"]
    with Process(demo, f"http://localhost:{port + 1}", tmp_path / "log") as process:
        password = wait_for(lambda: re.search(r"demo / (\w+)", process.log), "the password")[1]
        with requests.Session() as browser:
            page = browser.get(f"{process.url}/login")
            for fields in ({"username": "demo", "password": password}, {"decision": "allow"}):
                token = re.search(r'name="csrf_token" value="(.+?)"', page.text)[1]
                page = browser.post(page.url, {"csrf_token": token, **fields})

    assert "Hello, demo" in page.text
