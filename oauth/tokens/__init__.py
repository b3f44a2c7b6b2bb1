"""Issuing tokens, and reading the ones that come back."""
