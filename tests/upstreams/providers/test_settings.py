import pytest
from pydantic import ValidationError

from core.settings import Settings
from core.settings.errors import describe
from core.settings.upstreams import Upstream
from services.upstreams.kinds import KINDS

pytestmark = pytest.mark.own_stores

APP = {"client_id": "app", "client_secret": "Kq3vX9mT2bW7"}
GITHUB, OIDC = {"kind": "github", **APP}, {"kind": "oidc", **APP}


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ({"kind": "github"}, "client_id: is required for the kind github"),
        ({"kind": "qq", "client_id": 1}, "client_secret: is required with client_id"),
        (OIDC, "issuer: is required for the kind oidc"),
        ({"kind": "cas"}, "url: is required for the kind cas"),
        ({"kind": "wechat"}, "client_id: is required, unless mp_id"),
        ({"kind": "wechat", "mp_id": "wx1"}, "mp_secret: is required with mp_id"),
        ({"kind": "wechat", **APP, "mp_secret": "s"}, "mp_id: is required with mp_secret"),
        (GITHUB | {"unionid": True}, "unionid: is not for the kind github, only for qq"),
        (OIDC | {"url": "https://a.example"}, "url: is not for the kind oidc"),
        (GITHUB | {"client_secret_env": "S"}, "client_secret: give it or client_secret_env"),
        (GITHUB | {"client_id": "a b"}, "client_id: must be up to 200 ASCII"),
        (GITHUB | {"api_url": "https://a.example"}, "url: is required with api_url"),
        (GITHUB | {"proxy": "socks5://127.0.0.1:1080"}, "proxy: must be an HTTP proxy"),
        (GITHUB | {"proxy": "http://a:Kq3vX9mT2bW7@b:1"}, "proxy: must be an HTTP proxy"),
        (GITHUB | {"proxy_credentials": "a:b"}, "proxy: is required with proxy_credentials"),
        ({"kind": "cas", "url": "https://a.example/cas/login"}, "url: must be the address that"),
        (
            OIDC | {"issuer": "https://a.example/.well-known/openid-configuration"},
            "issuer: must be the issuer itself",
        ),
        (
            OIDC | {"issuer": "https://login.microsoftonline.com/common/v2.0", "group": "staff"},
            "tenants: is required with group",
        ),
    ],
)
def test_what_does_not_fit_the_kind_is_refused_in_words(table, problem):
    with pytest.raises(ValidationError) as refusal:
        Settings(upstreams=[{"id": "one", **table}])
    [error] = refusal.value.errors()
    assert describe(Settings, error).startswith(f"Bad setting upstreams.0.{problem}")
    assert APP["client_secret"] not in str(refusal.value)


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_takes_all_that_its_form_asks_for(kind):
    address = "http://a.example"
    values = dict.fromkeys(["issuer", "url", "api_url", "proxy"], address) | {"cas_version": 2}
    table = {setting.name: values.get(setting.name, "1") for setting in KINDS[kind].settings}
    assert Upstream(id="one", kind=kind, **table).model_fields_set > set(table)
