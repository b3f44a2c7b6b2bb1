"""The snippets are run as they are, against a running server."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from services.apps.app_details import DEVICE_GRANT
from tests.support.site import query_of

RUNNERS = {
    "curl": ["bash", "snippet.sh"],
    "python": [sys.executable, "snippet.py"],
    "node": ["node", "snippet.mjs"],
}
# Quotes and a command substitution, which must reach the server as text.
AWKWARD_URI = "https://app.example/cb?a='$(false)'&b=`false`"


@pytest.fixture(scope="module")
def owner(live):
    return live.person("alice")


def snippet(owner, app, language):
    return owner.get(app.page("quick-start"), {"with": language}).html.find(id="snippet").text


@contextmanager
def running(owner, app, language, folder):
    for program in ("curl", "openssl") if language == "curl" else RUNNERS[language][:1]:
        if not shutil.which(program):
            pytest.skip(f"{program} is not on the PATH")
    (folder / RUNNERS[language][1]).write_text(snippet(owner, app, language))
    env = {**os.environ, "CLIENT_SECRET": app.secret, "PYTHONUNBUFFERED": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(RUNNERS[language], cwd=folder, env=env, **pipes) as process:
        yield process


@pytest.mark.parametrize("kind", ["public", "confidential"])
@pytest.mark.parametrize("language", RUNNERS)
def test_signing_in(live, owner, tmp_path, language, kind):
    app = owner.register(type=kind, redirect_uris=AWKWARD_URI)

    with running(owner, app, language, tmp_path) as process:
        url = process.stdout.readline().strip()
        reply = owner.decide(owner.visit(url.removeprefix(live.url)))
        output, _ = process.communicate(query_of(reply.location)["code"] + "\n", timeout=60)

    assert "pfa_" in output or "'name': 'alice'" in output


@pytest.mark.parametrize("language", RUNNERS)
def test_client_credentials(owner, tmp_path, language):
    app = owner.register(type="confidential", grant_types=["client_credentials"])

    with running(owner, app, language, tmp_path) as process:
        assert "pfa_" in process.communicate(timeout=60)[0]


def test_the_mcp_config(live, owner):
    app = owner.register()

    server = json.loads(snippet(owner, app, "mcp"))["mcpServers"]["paifang"]

    assert (server["url"], server["oauth"]["clientId"]) == (f"{live.url}/mcp", app.client_id)
    assert "needs the redirect URI" in owner.get(app.page("quick-start?with=mcp")).text


@pytest.mark.slow
def test_a_device_app_gets_the_device_flow(owner, tmp_path):
    app = owner.register(type="confidential", redirect_uris="", grant_types=[DEVICE_GRANT])

    with running(owner, app, "curl", tmp_path) as process:
        entry = owner.get(process.stdout.readline().split()[-1])
        owner.decide(entry.forms[0].submit().follow())

        assert app.works(json.loads(process.stdout.read())["access_token"])


def test_no_snippet_is_offered_that_the_app_would_refuse(owner):
    app = owner.register()
    owner.edit(app, require_par=True)

    assert "This app needs a library" in owner.get(app.page("quick-start"))
