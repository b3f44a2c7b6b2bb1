"""Providers on loopback, each with the quirks of the real one.

with running(GitHub()) as github:
    configure(upstreams=[github.settings()])
    browser.visit(github.allow(browser.get("/login/with/github").location))
"""

from tests.upstreams.providers.stand_ins.github import GitHub

__all__ = ["GitHub"]
