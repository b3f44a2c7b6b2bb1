"""Settings that are each valid, and still unwise."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path

from core.settings import Settings, catalogue
from services.check_result import CheckResult, fail, ok, warn
from services.operations import stores
from services.scopes import Catalogue


def check(settings: Settings) -> Iterator[CheckResult]:
    yield from _unread(settings)
    yield _issuer(settings)
    yield from _proxies(settings)
    if not stores.sqlite_file(settings) and not settings.redis_url:
        yield warn(
            "PostgreSQL is used with the embedded Valkey, which other nodes cannot share.",
            "With more than one node, set redis_url to the same Redis on each.",
        )
    if settings.rate_limit_scale > 1:
        yield warn(
            f"Rate limits allow {settings.rate_limit_scale:g} times the usual password guesses.",
            "Remove rate_limit_scale, unless this is a test site.",
        )


def check_scopes(settings: Settings) -> Iterator[CheckResult]:
    """It needs the database: a parent may have been made in the console."""
    catalogue = Catalogue()
    for scope in settings.scopes:
        if scope.parent and scope.parent not in catalogue:
            what = f"The scope {scope.name} has the unknown parent {scope.parent}."
            yield fail(what, "Correct the name, or declare that scope too.")


def _unread(settings: Settings) -> Iterator[CheckResult]:
    """What looks like a setting, and has no effect."""
    secrets = {client.secret_env for client in settings.clients}
    for upstream in settings.upstreams:
        secrets |= {upstream.client_secret_env, upstream.mp_secret_env}
    for name in catalogue.unread_variables(Settings, os.environ):
        if name not in secrets:
            is_address = name.upper() in ("PAIFANG_HOST", "PAIFANG_PORT")
            fix = "Give it to paifang serve as an option." if is_address else "Check its name."
            yield warn(f"{name} is not a setting, and is ignored.", fix)
    stray, config = Path("config.toml").absolute(), settings.instance / "config.toml"
    if os.access(stray, os.F_OK) and not os.access(config, os.F_OK):
        yield warn(f"{stray} is not read.", f"If it is Paifang's, move it to {config}.")
    with suppress(OSError):
        written = re.findall(r"(?m)^(?:export )?(PAIFANG_\w+)=\S", Path(".env").read_text("latin1"))
        if unset := [name for name in written if name not in os.environ]:
            fix = f"Export its variables, or put the settings in {config}."
            yield warn(f"Only flask run reads .env, so {unset[0]} is not set.", fix)


def _issuer(settings: Settings) -> CheckResult:
    if settings.is_secure_context:
        return ok(f"The issuer is {settings.issuer}.")
    return fail(
        f"The issuer {settings.issuer} is plain HTTP, so passwords and tokens travel in clear.",
        "Serve it behind TLS, and set issuer to the https:// URL.",
    )


def _proxies(settings: Settings) -> Iterator[CheckResult]:
    if settings.uses_https and not settings.trusted_proxies:
        yield fail(
            "The issuer is HTTPS but no proxy is trusted, so all callers share one rate limit.",
            'Set trusted_proxies to your proxy\'s address, such as ["127.0.0.1"].',
        )
    vast = list(filter(_is_vast, settings.trusted_proxies))
    is_default = settings.issuer == f"http://localhost:{settings.listen_port}"
    if settings.trusted_proxies and is_default and not vast:
        yield warn(
            f"A proxy is trusted, but every link names {settings.issuer}.",
            "Set issuer to the URL that people open.",
        )
    for network in vast:
        yield fail(
            f"trusted_proxies holds {network}, so strangers can claim any address.",
            "List only your proxies' addresses.",
        )


def _is_vast(network: IPv4Network | IPv6Network) -> bool:
    # No proxy's public range is this large. 10.0.0.0/8 and fc00::/7 are private.
    return network.prefixlen < 7 or (network.prefixlen <= 8 and not network.is_private)
