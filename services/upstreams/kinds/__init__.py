"""One module for each kind of provider."""

from services.upstreams.kind import Kind

KINDS: dict[str, Kind] = {}
