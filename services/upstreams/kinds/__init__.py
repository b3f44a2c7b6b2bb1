"""One module for each kind of provider, and the few that they share."""

from services.upstreams.kind import Kind
from services.upstreams.kinds.cas import Cas
from services.upstreams.kinds.gitee import Gitee
from services.upstreams.kinds.github import GitHub
from services.upstreams.kinds.oidc import OpenIdConnect
from services.upstreams.kinds.qq import QQ
from services.upstreams.kinds.wechat import WeChat

KINDS: dict[str, Kind] = {
    "qq": QQ(),
    "wechat": WeChat(),
    "github": GitHub(),
    "gitee": Gitee(),
    "cas": Cas(),
    "oidc": OpenIdConnect(),
}
