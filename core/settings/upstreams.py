"""`[[upstreams]]`: other providers that people sign in with."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, SecretStr

from core.settings.types import BaseUrl, Section, WebUrl, written_as

UpstreamId = Annotated[
    str,
    written_as(
        "[A-Za-z0-9][A-Za-z0-9_-]{0,39}",
        "must be up to 40 letters, digits and _ -, and start with a letter or a digit",
    ),
]
Line = Annotated[
    str, written_as(r"[^\x00-\x1f\x7f-\x9f]{0,60}", "must be one line of up to 60 characters")
]


class Upstream(Section):
    # QQ's app IDs are numbers.
    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: UpstreamId
    """Names it in its callback, `/login/with/<id>/callback`, and in what is stored. Keep it."""
    kind: Literal["oidc", "github", "gitee", "qq", "wechat", "cas"]
    """How it is spoken to."""
    name: Line = ""
    """What its button calls it, as in "Continue with …". By default, the kind's name."""
    client_id: str = ""
    """The ID that the provider gave this site. CAS has none."""
    client_secret: SecretStr | None = None
    """The secret that goes with it."""
    issuer: WebUrl = ""
    """For `oidc`: the issuer, exactly as the provider spells it."""
    url: BaseUrl = ""
    """For `cas`: the address that `/login` is under."""
    group: Line = ""
    """A group for everyone who has signed in with it, so that an app can be for them alone."""
    group_days: int = Field(180, ge=0, le=3650)
    """How many days they stay in `group` after they last signed in with it. 0 is for good."""
