"""The endpoints that a program calls itself, with no browser between."""
