"""Proving who a person is, and remembering that they did."""
