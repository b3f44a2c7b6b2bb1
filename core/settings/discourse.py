"""`[discourse]`: DiscourseConnect, in either direction."""

from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, model_validator

from core.settings.types import BaseUrl, Section, written_as


class DiscourseForum(Section):
    url: BaseUrl = Field(min_length=1)
    """The forum's address."""
    secret: SecretStr = Field(min_length=10)
    """The DiscourseConnect secret that is set on the forum. At least 10 characters."""
    name: str = Field("", max_length=50)
    """What pages call the forum. By default, its host name."""

    @property
    def title(self) -> str:
        return self.name or urlsplit(self.url).netloc


class DiscourseProviderSettings(DiscourseForum):
    sync_admins: bool = False
    """Makes this site's admins the forum's admins, and takes that right from everyone else."""


class DiscourseSourceSettings(DiscourseForum):
    sync_admins: bool = False
    """Makes the forum's admins this site's admins, and takes that right from its other members."""
    api_key: SecretStr | None = Field(None, min_length=1)
    """A key that may list users. With it, Paifang asks each minute who is suspended."""
    api_username: Annotated[str, written_as("[!-~]+", "must be ASCII, with no space")] = "system"
    """The admin whom the key acts as."""
    webhook_secret: SecretStr | None = Field(None, min_length=12)
    """The secret of the forum's webhook, which reports suspended and deleted members at once. At
    least 12 characters."""


class DiscourseSettings(Section):
    provider: DiscourseProviderSettings | None = None
    """The forum whose visitors sign in with their accounts here."""
    source: DiscourseSourceSettings | None = None
    """The forum whose members sign in here with their accounts there."""

    @model_validator(mode="after")
    def _keep_directions_apart(self) -> Self:
        if self.provider and self.source:
            if _place(self.provider.url) == _place(self.source.url):
                raise ValueError(
                    "one forum cannot be both provider and source, as each side would send people"
                    " to the other to sign in"
                )
            # A message does not say which way it is going. Only its key does.
            if self.provider.secret == self.source.secret:
                raise ValueError("provider and source must not share a secret")
        return self


def _place(url: str) -> tuple[str, int | None, str]:
    parts = urlsplit(url)
    port = None if parts.port in (80, 443) else parts.port
    return (parts.hostname or "").rstrip("."), port, parts.path
