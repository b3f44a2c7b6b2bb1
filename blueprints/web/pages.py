"""What every template can use."""

from datetime import UTC, datetime
from urllib.parse import urlencode

from flask import Flask, g, request
from flask_babel import format_timedelta

from blueprints.web import session, way_back
from core import clock, i18n
from core.i18n import _
from core.runtime import settings
from services import site, sources
from services.accounts import challenge
from services.audit.actions import LABELS
from services.site import Site


def init_app(app: Flask) -> None:
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.filters["ago"] = _ago
    app.jinja_env.filters["from_unix"] = lambda seconds: datetime.fromtimestamp(seconds, UTC)
    app.jinja_env.globals.update(
        site=_site,
        account=_account,
        source_of=sources.of,
        may_change=sources.may_change,
        where_to_change=sources.where_to_change,
        return_path=session.page_here,
        way_back=_way_back,
        issuer=lambda: settings.issuer,
        at_issuer=at_issuer,
        page_url=_page_url,
        new_challenge=challenge.new,
        event_label=_event_label,
        language=i18n.language,
        LANGUAGES=i18n.LANGUAGES,
    )


def page_number() -> int:
    return request.args.get("page", 1, type=int)


def search_text() -> str:
    return request.args.get("q", "")


def at_issuer(path: str) -> str:
    """The whole URL of one of this site's paths."""
    return settings.issuer + path.removeprefix(request.script_root)


def without_database() -> None:
    """Let a page about a fault be drawn without the stores, one of which may be the fault."""
    g.site, g.account, g.way_back, g.to_bind = Site(), None, None, None


def _site() -> Site:
    if "site" not in g:
        g.site = site.current()
    found: Site = g.site
    return found


def _account() -> object:
    if "account" not in g:
        sign_in = session.current_sign_in()
        g.account = sign_in.user if sign_in else None
    return g.account


def _way_back() -> object:
    if "way_back" not in g:
        g.way_back = way_back.find()
    return g.way_back


def _event_label(action: str) -> str:
    return _(LABELS.get(action, action))


def _page_url(number: int) -> str:
    return "?" + urlencode({**request.args.to_dict(), "page": number})


def _ago(moment: datetime) -> str:
    distance = moment - clock.now()
    if abs(distance.total_seconds()) < 60:
        return _("just now")
    return str(format_timedelta(distance, granularity="minute", add_direction=True))
