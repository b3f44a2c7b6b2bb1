"""Kept here, and not in the package's metadata, which a plain checkout lacks."""

VERSION = "0.1.0"
