"""Runs Paifang and the example app on throwaway data, until Ctrl-C."""

import argparse
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import requests

from app import create_app
from models import AccountType
from services import accounts, apps
from services.apps.app_details import AppDetails

EXAMPLE_APP = Path(__file__).with_name("flask_app.py")


def seed(password: str) -> apps.Registration:
    with create_app(announce=False).app_context():
        admin = accounts.create_account("demo", "demo@example.com", password, AccountType.ADMIN)
        details = AppDetails(
            name="Example app",
            redirect_uris=[f"http://{host}/callback" for host in ("localhost", "127.0.0.1")],
            scopes=["openid", "profile", "email"],
        )
        return apps.register(admin, details)


def start(stack: ExitStack, url: str, *arguments: str) -> None:
    """Run a Python module until the stack closes, and wait for it to answer at the URL."""
    process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *arguments]))  # noqa: S603
    stack.callback(process.terminate)
    while process.poll() is None:
        with suppress(requests.RequestException):
            requests.get(url, timeout=5)
            return
        time.sleep(0.1)
    sys.exit(f"Nothing could be started at {url}.")


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8400, help="the example app takes the next")
    port = parser.parse_args().port
    issuer, example_url = f"http://localhost:{port}", f"http://localhost:{port + 1}"
    if is_listening(port) or is_listening(port + 1):
        sys.exit(
            f"Port {port} or {port + 1} is in use. Choose others: make demo ARGS='--port 9400'"
        )
    password = secrets.token_hex(6)
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    with suppress(KeyboardInterrupt), ExitStack() as stack:
        # Settings meant for a real instance must not lead the demo to its data.
        for name in [name for name in os.environ if name.startswith("PAIFANG_")]:
            del os.environ[name]
        os.environ["PAIFANG_INSTANCE"] = stack.enter_context(tempfile.TemporaryDirectory())
        registration = seed(password)
        os.environ.update(
            ISSUER=issuer,
            CLIENT_ID=registration.client.client_id,
            CLIENT_SECRET=registration.secret or "",
        )
        start(stack, issuer, "paifang", "serve", f"--port={port}", "--workers=1")
        start(stack, example_url, "flask", f"--app={EXAMPLE_APP}", "run", f"--port={port + 1}")
        print(
            f"\n  Open {example_url} and sign in as:  demo / {password}"
            f"\n  That account is an admin of the console, at {issuer}."
            "\n  Ctrl-C stops both and deletes the data.\n",
            flush=True,
        )
        signal.pause()


if __name__ == "__main__":
    main()
