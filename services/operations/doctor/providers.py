"""Other providers. Start-up and readiness never ask them, since the other ways in go on working."""

from collections.abc import Iterator
from dataclasses import replace

from core.runtime import settings
from services.check_result import CheckResult, ok, warn
from services.upstreams import catalogue, ways_in
from services.upstreams.catalogue import Entry
from services.upstreams.kinds import KINDS


def check(*, has_database: bool) -> Iterator[CheckResult]:
    for entry in (catalogue.entries() if has_database else catalogue.declared()).values():
        yield from _one(entry)
    if not has_database:
        return
    for upstream_id in sorted(catalogue.declared().keys() & catalogue.saved().keys()):
        yield warn(
            f"The config file overrides the saved provider {upstream_id}.",
            f"Remove the saved settings at /admin/providers/{upstream_id}.",
        )
    if stranded := ways_in.count_stranded():
        yield warn(
            f"Accounts whose only way in is a provider that is off or gone: {stranded}.",
            "They are listed at /admin/users?show=stranded. Bring it back under the same ID, or"
            " give each a link that sets a password and unbinds their providers:",
            command="paifang user reset-link NAME",
        )


def _one(entry: Entry) -> Iterator[CheckResult]:
    upstream = entry.upstream
    if not entry.is_on:
        yield ok(f"Provider {upstream.id} is off, and was not checked.")
        return
    callback = f"{settings.issuer}/login/with/{upstream.id}/callback"
    for result in KINDS[upstream.kind].check(upstream, callback):
        fix = result.fix if result.ok else f"{result.fix} {_where(entry, result.field)}".strip()
        yield replace(result, what=f"Provider {upstream.id}: {result.what}", fix=fix)


def _where(entry: Entry, field: str) -> str:
    if entry.is_in_config:
        return f"See {field or 'its table'} in [[upstreams]]."
    return f"See /admin/providers/{entry.upstream.id}."
