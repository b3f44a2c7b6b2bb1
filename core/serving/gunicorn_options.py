"""How gunicorn runs Paifang, under `paifang serve` and under `gunicorn wsgi:app` alike."""

import gc

from flask import Flask

THREADS = 4
# With the stores' connections and files, this stays under the usual limit of 1,024 open files.
MAX_CONNECTIONS = 800
# A request line, 32 kB of headers (mostly sibling subdomains' cookies), and what a proxy adds.
MAX_HEAD_BYTES = 48 * 1024
# A proxy reuses an idle connection for 60 to 120 seconds. If it were closed from this end first,
# a request could be on its way, and a proxy does not send a POST again.
KEEP_ALIVE_SECONDS = 125


def collect_less() -> None:
    # What start-up made stays for good. Collecting among it would take time, and copy the pages
    # that this worker shares with the others.
    gc.freeze()
    gc.set_threshold(10_000)


def start_worker(app: Flask) -> None:
    collect_less()
    app.extensions["scheduler"].start()


OPTIONS: dict[str, object] = {
    "worker_class": "core.serving.gunicorn_worker.Worker",
    "threads": THREADS,
    "worker_connections": MAX_CONNECTIONS,
    "keepalive": KEEP_ALIVE_SECONDS,
    # It would wait for a slow reader by itself, past `ClientSocket`.
    "sendfile": False,
    "post_worker_init": lambda worker: start_worker(worker.wsgi),
    "graceful_timeout": 10,
    # An authorization request with a long `state` passes the default of 4094.
    "limit_request_line": 8190,
    "limit_request_field_size": MAX_HEAD_BYTES,
    # Forwarded headers are read by the app, from `trusted_proxies` alone.
    "forwarded_allow_ips": "",
    # It would be shared by every gunicorn that this user runs.
    "control_socket_disable": True,
}
