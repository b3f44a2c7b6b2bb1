"""Settings: `config.toml` in the instance folder, overridden by `PAIFANG_<NAME>`."""

import os
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import urlsplit

import click
from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from redis import ConnectionPool
from sqlalchemy.dialects.postgresql import psycopg

from core.settings import types
from core.settings.declared import DeclaredApi, DeclaredClient, DeclaredScope
from core.settings.discourse import DiscourseSettings
from core.settings.errors import BadSettings, StartupError, describe
from core.settings.forum import ForumSettings
from core.settings.inputs import Inputs, merged
from core.settings.mail import MailSettings
from core.settings.upstreams import Upstream
from core.text import parse_address

__all__ = ["DEFAULT_PORT", "BadSettings", "Settings", "StartupError", "load_settings"]

DEFAULT_PORT = 8000
_REDIS_SCHEMES = {
    **dict.fromkeys(["redis", "valkey"], "redis"),
    **dict.fromkeys(["rediss", "valkeys"], "rediss"),
    **dict.fromkeys(["unix", "redis+unix"], "unix"),
}


def _command_line_port() -> int:
    """The `--port` of `paifang serve` or `flask run`, if that is what started this process."""
    command = click.get_current_context(silent=True)
    return int(command.params.get("port", DEFAULT_PORT)) if command else DEFAULT_PORT


def _postgres_arguments(text: str) -> object:
    return psycopg.dialect().create_connect_args(types.database_url(text))  # type: ignore[no-untyped-call]


def _redis_connection(url: str) -> object:
    parts = urlsplit(url)
    after_host = parts.path + parts.query.partition("=")[0] + parts.fragment
    if parts.scheme != "unix" and "@" in after_host:
        raise ValueError  # The start of the password would be taken for the host.
    return ConnectionPool.from_url(url).make_connection()


class Settings(types.Section):
    instance: types.AbsolutePath = Path("instance")
    """The instance folder. Environment only."""
    issuer: types.Issuer = ""
    """The public URL, by default `http://localhost:<port>`. Every URL that Paifang publishes comes
    from it, never from the `Host` header. With `https://`, cookies are `Secure`."""
    listen_port: int = Field(default_factory=_command_line_port, ge=1, le=65535)
    """The port in the default issuer. Set it only under another WSGI server."""
    database_url: str = Field("", repr=False)
    """`sqlite:///FILE` or `postgresql://…`. By default, SQLite in the instance folder."""
    redis_url: str = Field("", repr=False)
    """`redis://…`, `rediss://…` or `unix://…`. By default, the embedded Valkey."""
    secret_key: SecretStr | None = Field(None, min_length=32)
    """At least 32 characters. By default it is generated once, in the instance folder."""
    trusted_proxies: types.Networks = []
    """Addresses or networks whose `X-Forwarded-For` is believed."""
    cors_origins: types.Origins = []
    """Origins whose scripts may call the routes that are not open to all."""
    consent_url: types.WebUrl = ""
    """Your own consent front end, in place of the built-in page."""
    allow_http_redirects: bool = False
    """Lets apps register plain `http://` redirect URIs outside loopback."""
    outbound_allowed_networks: types.Networks = []
    """Networks outside the public internet from which apps' metadata documents and keys may be
    fetched, and to which logout notices may go. Anyone who can register an app can aim a request
    there."""
    outbound_ca_file: types.CaFile | None = None
    """A PEM file of certificate authorities to trust for those requests, beside the system's."""
    rate_limit_scale: float = Field(1, gt=0, allow_inf_nan=False)
    """Multiplies every rate limit, and what a caller may store."""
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
    xmoj_url: types.BaseUrl = ""
    """The XMOJ site whose accounts users can bind. Without it, the feature is off."""
    mail: MailSettings | None = None
    """The SMTP server."""
    forum: ForumSettings | None = None
    """The forum whose accounts sign in here."""
    discourse: DiscourseSettings | None = None
    """DiscourseConnect, in either direction."""
    upstreams: list[Upstream] = []
    """Other providers that people sign in with."""
    scopes: list[DeclaredScope] = []
    """Your own scopes."""
    apis: list[DeclaredApi] = []
    """Your own APIs."""
    clients: list[DeclaredClient] = []
    """Apps that this file manages, in place of the console."""

    @field_validator("log_level", mode="before")
    @classmethod
    def _spell_out_warn(cls, level: object) -> object:
        return "warning" if level == "warn" else level

    @field_validator("database_url")
    @classmethod
    def _choose_driver(cls, url: str) -> str:
        scheme, rest = types.scheme_and_rest(url)
        # A URL that was written for another program may name that program's driver.
        scheme = scheme.partition("+")[0]
        if scheme in ("postgres", "postgresql"):
            url = f"postgresql+psycopg://{rest}"
            types.check_parses(_postgres_arguments, url)
            return url
        if scheme == "sqlite" and rest.startswith("/") and rest not in ("/", "/:memory:"):
            return f"sqlite:///{types.absolute(Path(rest[1:]))}"
        if url:
            raise ValueError("must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME")
        return url

    @field_validator("redis_url")
    @classmethod
    def _check_redis_url(cls, url: str) -> str:
        if not url:
            return url
        scheme, rest = types.scheme_and_rest(url)
        if scheme not in _REDIS_SCHEMES:
            raise ValueError("must start with redis://, rediss:// or unix://")
        url = f"{_REDIS_SCHEMES[scheme]}://{rest}"
        types.check_parses(_redis_connection, url)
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

    @field_validator("upstreams")
    @classmethod
    def _check_upstreams_differ(cls, upstreams: list[Upstream]) -> list[Upstream]:
        if len(upstreams) != len({upstream.id for upstream in upstreams}):
            raise ValueError("each provider needs its own id")
        return upstreams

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

    @property
    def is_secure_context(self) -> bool:
        """As a browser judges it: on HTTPS, or on its own machine."""
        host = urlsplit(self.issuer).hostname or ""
        address = parse_address(host)
        is_local = address.is_loopback if address else f".{host}".endswith(".localhost")
        return self.uses_https or is_local


def _folder(path: str) -> Path:
    try:
        return types.absolute(Path(path))
    except ValueError:
        return Path(path)  # The setting's own check will say what is wrong.


def load_settings(**defaults: Any) -> Settings:
    """Read the settings. The file outranks `defaults`, and the environment outranks both."""
    inputs = Inputs(Settings)
    from_environment = inputs.environment(os.environ)
    instance = from_environment.get("instance") or defaults.get("instance", "instance")
    written = inputs.config_file(_folder(instance) / "config.toml")
    problems = inputs.problems
    if "instance" in written:
        problems.append(
            "Bad setting instance: set PAIFANG_INSTANCE, which is how the file is found."
        )
    try:
        settings = Settings.model_validate(merged(defaults | written, from_environment))
    except ValidationError as error:
        problems += [describe(Settings, details) for details in error.errors()]
    if problems:
        raise BadSettings(problems)
    return settings
