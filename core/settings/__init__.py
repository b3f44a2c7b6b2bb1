"""Settings: `config.toml` in the instance folder, overridden by `PAIFANG_<NAME>`."""

import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

import click
from pydantic import (
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import (
    BaseSettings,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)
from redis import ConnectionPool
from sqlalchemy import make_url
from sqlalchemy.dialects.postgresql import psycopg

from core.settings import catalogue
from core.settings.declared import DeclaredApi, DeclaredClient, DeclaredScope
from core.settings.discourse import DiscourseSettings
from core.settings.forum import ForumSettings
from core.settings.mail import MailSettings
from core.settings.types import BaseUrl, CaFile, Network, WebUrl, check_parses, split

DEFAULT_PORT = 8000


class StartupError(Exception):
    """Paifang cannot start. The message is one line that an operator can act on."""


class BadSettings(StartupError):
    """Its message is the first of the problems."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__(problems[0])
        self.problems = problems


def _command_line_port() -> int:
    """The `--port` of `paifang serve` or `flask run`, if that is what started this process."""
    command = click.get_current_context(silent=True)
    return int(command.params.get("port", DEFAULT_PORT)) if command else DEFAULT_PORT


def _postgres_arguments(text: str) -> object:
    url = make_url(text)
    if "@" in (url.host or ""):
        raise ValueError  # The rest of the password would be shown as the host.
    return psycopg.dialect().create_connect_args(url)  # type: ignore[no-untyped-call]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="PAIFANG_",
        env_ignore_empty=True,
        env_nested_delimiter="__",
        use_attribute_docstrings=True,
    )

    instance: Path = Path("instance")
    """The instance folder. Environment only."""
    issuer: BaseUrl = ""
    """The public URL, by default `http://localhost:<port>`. Every URL that Paifang publishes comes
    from it, never from the `Host` header. With `https://`, cookies are `Secure`."""
    listen_port: int = Field(default_factory=_command_line_port, ge=1, le=65535)
    """The port in the default issuer. Set it only under another WSGI server, or
    `gunicorn --preload`."""
    database_url: str = Field("", repr=False)
    """`sqlite:///FILE` or `postgresql://…`. By default, SQLite in the instance folder."""
    redis_url: str = Field("", repr=False)
    """`redis://…`, `rediss://…` or `unix://…`. By default, the embedded Valkey."""
    secret_key: SecretStr | None = Field(None, min_length=32)
    """At least 32 characters. By default it is generated once, in the instance folder."""
    trusted_proxies: Annotated[list[Network], NoDecode, BeforeValidator(split)] = []
    """Addresses or networks whose `X-Forwarded-For` is believed."""
    cors_origins: Annotated[list[BaseUrl], NoDecode, BeforeValidator(split)] = []
    """Origins whose scripts may call the routes that are not open to all."""
    consent_url: WebUrl = ""
    """Your own consent front end, in place of the built-in page."""
    allow_http_redirects: bool = False
    """Lets apps register plain `http://` redirect URIs outside loopback."""
    outbound_allowed_networks: Annotated[list[Network], NoDecode, BeforeValidator(split)] = []
    """Networks outside the public internet from which apps' metadata documents and keys may be
    fetched, and to which logout notices may go. Anyone who can register an app can aim a request
    there."""
    outbound_ca_file: CaFile | None = None
    """A PEM file of certificate authorities to trust for those requests, beside the system's."""
    rate_limit_scale: float = Field(1, gt=0, allow_inf_nan=False)
    """Multiplies every rate limit."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least grave level that is logged."""
    log_format: Literal["text", "json"] = "text"
    """With `json`, each line of the log is one object."""
    access_log: bool = False
    """Logs a line for each request, with its route but never its path or query."""
    metrics_token: SecretStr | None = Field(None, min_length=20)
    """The bearer token that Prometheus sends to `/metrics`. Without one, there are no metrics."""
    audit_days: int = Field(365, ge=1, le=36500)
    """How long audit events are kept."""
    xmoj_url: BaseUrl = ""
    """The XMOJ site whose accounts users can bind. Without it, the feature is off."""
    mail: MailSettings | None = None
    """The SMTP server."""
    forum: ForumSettings | None = None
    """The forum whose accounts sign in here."""
    discourse: DiscourseSettings | None = None
    """DiscourseConnect, in either direction."""
    scopes: list[DeclaredScope] = []
    """Your own scopes."""
    apis: list[DeclaredApi] = []
    """Your own APIs."""
    clients: list[DeclaredClient] = []
    """Apps that this file manages, in place of the console."""

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        # The file's values arrive as arguments, and the environment outranks them.
        return env_settings, init_settings

    @field_validator("database_url")
    @classmethod
    def _choose_driver(cls, url: str) -> str:
        scheme, _, rest = url.partition("://")
        if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
            check_parses(_postgres_arguments, url)
            return f"postgresql+psycopg://{rest}"
        if scheme == "sqlite" and rest.startswith("/") and rest not in ("/", "/:memory:"):
            return f"sqlite:///{Path(rest[1:]).absolute()}"
        if url:
            raise ValueError("must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME")
        return url

    @field_validator("redis_url")
    @classmethod
    def _check_redis_url(cls, url: str) -> str:
        if url and not url.startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("must start with redis://, rediss:// or unix://")
        if url:
            check_parses(lambda url: ConnectionPool.from_url(url).make_connection(), url)
        return url

    @field_validator("apis")
    @classmethod
    def _check_apis_differ(cls, apis: list[DeclaredApi]) -> list[DeclaredApi]:
        if not len(apis) == len({api.id for api in apis}) == len({api.resource for api in apis}):
            raise ValueError("each API needs its own id and its own resource")
        return apis

    @field_validator("clients")
    @classmethod
    def _check_clients_differ(cls, clients: list[DeclaredClient]) -> list[DeclaredClient]:
        if len(clients) != len({client.id for client in clients}):
            raise ValueError("each client needs its own id")
        return clients

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        self.instance = self.instance.absolute()
        self.issuer = self.issuer or f"http://localhost:{self.listen_port}"
        self.database_url = self.database_url or f"sqlite:///{self.instance / 'paifang.db'}"
        return self

    @property
    def issuer_path(self) -> str:
        return urlsplit(self.issuer).path

    @property
    def uses_https(self) -> bool:
        return self.issuer.startswith("https://")


def load_settings(**defaults: Any) -> Settings:
    """Read the settings. The file outranks `defaults`, and the environment outranks both."""
    instance = Path(os.environ.get("PAIFANG_INSTANCE") or defaults.get("instance", "instance"))
    problems = list(catalogue.misspelt_variables(Settings, os.environ))
    written = _read_file(instance / "config.toml")
    # Pydantic would take such a name for one of its own options.
    for name in [name for name in written if name.startswith("_")]:
        problems.append(f"Bad setting {name}: there is no such setting.")
        del written[name]
    if "instance" in written:
        problems.append(
            "Bad setting instance: set PAIFANG_INSTANCE, which is how the file is found."
        )
    try:
        settings = Settings(**{**defaults, **written, "instance": instance})
    except SettingsError as error:
        field = re.search(r'field "(\w+)"', str(error))
        name = f" {field[1]}" if field else ""
        problems.append(f"Bad setting{name}: put it in config.toml, not in the environment.")
    except ValidationError as error:
        # Pydantic's own text quotes the value, which may be a secret.
        for problem in error.errors():
            name = ".".join(str(part) for part in problem["loc"])
            reason = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                reason = catalogue.no_such_setting(Settings, name)
            problems.append(" ".join(f"Bad setting {name}: {reason}.".split()))
    if problems:
        raise BadSettings(problems)
    return settings


def _read_file(path: Path) -> dict[str, Any]:
    try:
        # Windows editors put a byte-order mark first.
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return {}
    except UnicodeDecodeError:
        raise StartupError(f"{path} is not UTF-8. Save it again in that encoding.") from None
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise StartupError(f"Cannot read {path}: {error}.") from None
