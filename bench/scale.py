"""Paifang with a large database, beside itself with a tenth of it."""

import json
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import cycle
from statistics import median

from bench import load, population, report, rounds, wire
from bench.fill import ADMIN, CLIENT_PKS
from bench.population import APPS, TOKENS_A_USER
from bench.rounds import Figures
from bench.scenarios import accept
from bench.servers import Server, Setup, running

PAGES = (
    *("/res/clients.html", f"/console/apps/{APPS[0]}", "/account/apps", "/account/history"),
    *("/admin", "/admin/users", "/admin/users?q=user99", "/admin/organizations", "/admin/apps"),
    *("/admin/audit", "/admin/audit?q=user99"),
)
PAGE_VIEWS = 5
REVOKED = APPS[-1]


def main(setup: Setup, name: str, scenarios: Sequence[str], seconds: float, repeats: int) -> bool:
    """Says whether every operation succeeded."""
    tenth = replace(setup, users=setup.users // 10)
    with running(name, tenth) as small, running(name, setup) as large:
        sizes = [f"{item.users * TOKENS_A_USER:,} tokens" for item in (tenth, setup)]
        measured = rounds.measure([small, large], scenarios, seconds, repeats)
        head = ["Scenario, a second", *sizes, "Kept", "p99 ms", "Worker MB"]
        report.table(head, map(_rate_row, measured[::2], measured[1::2]))
        report.table(
            ["Page, ms", *sizes],
            [[f"`{path}`", _time_page(small, path), _time_page(large, path)] for path in PAGES],
        )
        measured += _revoke_under_load(large, seconds)
        print(f"- {tenth.users:,} and {setup.users:,} users.")
        report.conditions([small, large], measured)
        return not report.failures(measured)


def _rate_row(small: Figures, large: Figures) -> list[str]:
    return [
        small.scenario,
        *(f"{figures.rate:,.0f} ({figures.spread})" for figures in (small, large)),
        report.share(large.rate, small.rate, "{:.0%}"),
        f"{small.p99:.1f} / {large.p99:.1f}",
        f"{small.megabytes:.0f} / {large.megabytes:.0f}",
    ]


def _time_page(server: Server, path: str) -> str:
    headers = f"Accept: text/html\r\nCookie: {server.scenarios.cookies[ADMIN]}"
    request = wire.get(server.port, path, headers)
    # The first view compiles the templates.
    times = [_timed(server, request) for _ in range(1 + PAGE_VIEWS)][1:]
    return f"{median(times):,.1f}"


def _timed(server: Server, request: bytes) -> float:
    began = time.perf_counter()
    if (status := load.call(server.port, request).status) != 200:
        raise SystemExit(f"{request.split()[1].decode()} answered {status}.")
    return 1000 * (time.perf_counter() - began)


def _revoke_under_load(server: Server, seconds: float) -> list[Figures]:
    """Other apps issue and introspect by turns, first undisturbed and then past a revocation."""
    kinds: list[load.Scenario] = [
        server.scenarios.issue,
        partial(server.scenarios.introspect, REVOKED),
    ]
    turns = cycle(kinds)
    path = f"/admin/oauth-apps/{CLIENT_PKS[REVOKED]}/disable"
    disable = wire.post(server.port, path, _sign_in_as_admin(server), "{}", "json")

    def call_on(label: str) -> Figures:
        figures = Figures(label, server)
        figures.add(load.run(server.port, lambda: next(turns)(), seconds, server.setup.connections))
        return figures

    def revoke() -> float:
        time.sleep(seconds / 4)
        return _timed(server, disable)

    _expect_of_revoked_app(server, 200)
    server.before_run()
    before = call_on("undisturbed")
    server.before_run()
    with ThreadPoolExecutor() as pool:
        revoking = pool.submit(revoke)
        during = call_on("during the revocation")
    _expect_of_revoked_app(server, 401)

    head = ["Other callers", "A second", "p99 ms", "Worst ms"]
    report.table(head, map(_callers_row, (before, during)))
    tokens = server.setup.users * TOKENS_A_USER // len(APPS)
    print(f"- Revoking an app with at least {tokens:,} tokens took {revoking.result():,.0f} ms.")
    return [before, during]


def _callers_row(figures: Figures) -> list[str]:
    worst = figures.runs[0].milliseconds(1)
    return [figures.scenario, f"{figures.rate:,.0f}", f"{figures.p99:.1f}", f"{worst:.1f}"]


def _sign_in_as_admin(server: Server) -> str:
    body = json.dumps({"email": population.email(ADMIN), "password": population.secret_of("admin")})
    request = wire.post(server.port, "/api/v1/auth/login", "Accept: */*", body, "json")
    return f"Authorization: Bearer {accept(load.call(server.port, request), 'token')['token']}"


def _expect_of_revoked_app(server: Server, status: int) -> None:
    approval = next(item for item in population.approvals(len(APPS)) if item.app == REVOKED)
    header = f"Authorization: Bearer {approval.access_token}"
    reply = load.call(server.port, wire.get(server.port, server.scenarios.paths.userinfo, header))
    if reply.status != status:
        raise SystemExit(f"A token of {REVOKED} got {reply.status}, where {status} was due.")
