"""Providers on loopback, each with the quirks of the real one.

with running(GitHub()) as github:
    configure(upstreams=[github.settings()])
    browser.visit(github.allow(browser.get("/login/with/github").location))
"""

from tests.upstreams.providers.stand_ins.cas import Cas
from tests.upstreams.providers.stand_ins.gitee import Gitee
from tests.upstreams.providers.stand_ins.github import GitHub
from tests.upstreams.providers.stand_ins.oidc import Issuer
from tests.upstreams.providers.stand_ins.qq import QQ
from tests.upstreams.providers.stand_ins.wechat import IN_WECHAT, WeChat

__all__ = ["IN_WECHAT", "QQ", "Cas", "GitHub", "Gitee", "Issuer", "WeChat"]
