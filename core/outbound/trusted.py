"""Fetching from an address that the operator configured. A stranger's goes through `untrusted`."""

from collections.abc import Mapping

from core.outbound.http_client import Exchange, Failed
from core.serving import waiting

SECONDS = 8.0


class Refused(Failed):
    """A reply other than 200. `excerpt` is the start of its body, and is not for the log."""

    def __init__(self, status: int, excerpt: bytes) -> None:
        super().__init__(f"HTTP status {status}")
        self.excerpt = excerpt


def get(url: str, headers: Mapping[str, str], *, max_bytes: int) -> bytes:
    """The body of a 200 reply. Anything else fails."""
    with waiting.aside({"outbound": 16}):
        reply = Exchange(
            url=url, seconds=SECONDS, max_bytes=max_bytes, excerpt_bytes=1024, headers=headers
        ).run()
    if reply.status != 200:
        raise Refused(reply.status, reply.body)
    return reply.body
