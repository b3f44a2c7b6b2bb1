"""Calls to other servers: `trusted` for the operator's addresses, `untrusted` for strangers'."""

from core.outbound import untrusted as fetcher

__all__ = ["fetcher"]
