"""Fetching from an address that the operator configured. A stranger's goes through `fetcher`."""

from collections.abc import Mapping

from core import waiting
from core.http_client import Exchange, Failed

SECONDS = 8.0


def get(url: str, headers: Mapping[str, str], *, max_bytes: int) -> bytes:
    """The body of a 200 reply. Anything else fails."""
    with waiting.aside({"outbound": 16}):
        reply = Exchange(url=url, seconds=SECONDS, max_bytes=max_bytes, headers=headers).run()
    if reply.status != 200:
        raise Failed(f"HTTP status {reply.status}")
    return reply.body
