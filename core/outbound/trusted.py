"""Fetching from an address that the operator configured. A stranger's goes through `untrusted`."""

from collections.abc import Mapping
from typing import Any

from core.outbound.http_client import Exchange, Failed, Reply
from core.serving import waiting

SECONDS = 8.0
# Calls under way in one worker, in each lane.
MAX_WAITING = 16


class Refused(Failed):
    """A reply other than 200. `excerpt` is the start of its body, and is not for the log."""

    def __init__(self, status: int, excerpt: bytes) -> None:
        super().__init__(f"HTTP status {status}")
        self.excerpt = excerpt


def get(url: str, headers: Mapping[str, str], *, max_bytes: int) -> bytes:
    """The body of a 200 reply. Anything else fails."""
    reply = send("outbound", url=url, headers=headers, max_bytes=max_bytes)
    if reply.status != 200:
        raise Refused(reply.status, reply.body)
    return reply.body


def send(lane: str, **exchange: Any) -> Reply:
    """Raises `Busy` if the lane is full. A slow server holds up no lane but its own."""
    with waiting.aside({lane: MAX_WAITING}):
        return Exchange(seconds=SECONDS, excerpt_bytes=4096, **exchange).run()
