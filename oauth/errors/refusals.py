"""Where every refused protocol request is reported, with its exact cause."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from core.serving import metrics
from oauth.errors import ProtocolError
from services.apps import integration_log

log = logging.getLogger("paifang.oauth")


def report(endpoint: str, client_id: str | None, error: ProtocolError) -> None:
    client = integration_log.record(
        client_id or "",
        endpoint,
        error.error,
        error.description,
        error.hint.text,
        error.hint.values,
    )
    # Nothing that the caller wrote is logged: a secret may have been sent in any field.
    fields = {"endpoint": endpoint, "error": error.error, "client": client and client.client_id}
    log.info("refused", extra={"fields": fields})
    metrics.count("refusals", endpoint, error.error)


@contextmanager
def reporting(endpoint: str, client_id: str | None) -> Iterator[None]:
    try:
        yield
    except ProtocolError as error:
        report(endpoint, client_id, error)
        raise
