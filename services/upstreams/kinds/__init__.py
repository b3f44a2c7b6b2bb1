"""One module for each kind of provider, and the few that they share."""

from services.upstreams.kind import Kind
from services.upstreams.kinds.github import GitHub

KINDS: dict[str, Kind] = {"github": GitHub()}
