from tests.upstreams.conftest import campus, github, shared_campus, shared_github

__all__ = ["campus", "github", "shared_campus", "shared_github"]
