"""Calls to other servers: `trusted` for the operator's addresses, `untrusted` for strangers'."""
