"""Why the forum's database cannot be reached or read, and what to do about it."""

import re

from sqlalchemy import make_url

from core.i18n import _
from core.settings.forum import ForumSettings
from services.check_result import CheckResult, fail
from services.site.connections import FORUM
from services.sources.forums import connection, landmarks
from services.sources.forums.connection import ForumError
from services.sources.forums.kinds import KINDS
from services.sources.forums.reader import Reader


def either(*, in_config: str, on_page: str) -> str:
    """A fix speaks of the place where the settings are changed, whoever reads it."""
    return in_config if FORUM.is_in_config else on_page


def place(forum: ForumSettings) -> str:
    url = make_url(forum.url)
    if host := url.query.get("unix_socket") or url.host:
        return _("%(database)s at %(host)s", database=url.database, host=host)
    return str(url.database)


def of_connecting(forum: ForumSettings, error: ForumError) -> CheckResult:
    facts = {"user": make_url(forum.url).username, "place": place(forum)}
    said = facts["said"] = _said(forum, error)
    # PostgreSQL gives a failed connection no code.
    if error.number in connection.ACCESS_DENIED or re.search("authentication|role .* not", said):
        what = _("The forum's database denies access to %(user)s: %(said)s.", **facts)
        fix = either(
            in_config=_(
                "Check the user and password in forum.url, and that the user may connect from here."
            ),
            on_page=_("Check the user and password, and that the user may connect from here."),
        )
        return fail(what, fix, field="password")
    if error.number == connection.NO_DATABASE or re.search("database .* not exist", said):
        fix = either(
            in_config=_("Correct the name at the end of forum.url."),
            on_page=_("Correct the database's name."),
        )
        return fail(_("There is no database %(place)s.", **facts), fix, field="database")
    if error.number == connection.DATABASE_DENIED:
        what = _("There is no database %(place)s, or %(user)s may not read it.", **facts)
        fix = either(
            in_config=_("Correct the name at the end of forum.url, or grant SELECT on it."),
            on_page=_("Correct the database's name, or use a user who may read it."),
        )
        return fail(what, fix, field="database")
    what = _("Cannot connect to the forum's database, %(place)s: %(said)s.", **facts)
    fix = either(
        in_config=_(
            "Check forum.url, that the database is running, and that no firewall is in the way."
        ),
        on_page=_(
            "Check the server and port, that the database is running, and that no firewall is in"
            " the way."
        ),
    )
    return fail(what, fix, field="host")


def of_reading(reader: Reader, error: ForumError) -> CheckResult:
    said = _said(reader.forum, error)
    if reader.forum.kind == "custom":
        fix = _("It must be one SELECT with the columns id, username, email and password.")
        return fail(_("forum.query fails: %(said)s.", said=said), fix)
    what = _("Cannot read the %(kind)s tables: %(said)s.", kind=reader.kind.title, said=said)
    return fail(what, _better_settings(reader, error) or _last_resort(error), field="database")


def _better_settings(reader: Reader, error: ForumError) -> str | None:
    if error.number not in connection.UNREADABLE:
        return _("Check the database server's health and its log.")
    find_again = _("Choose “Change the database” and connect again, so that the tables are found.")
    found = landmarks.prefixes(reader, reader.forum.kind)
    if found and reader.prefix not in found:
        settings = " / ".join(f'forum.prefix = "{prefix}"' for prefix in found)
        return either(in_config=_("Set %(settings)s.", settings=settings), on_page=find_again)
    if not found:
        other = next((kind for kind in KINDS if landmarks.prefixes(reader, kind)), None)
        looks_like = _('These tables look like forum.kind = "%(kind)s".', kind=other)
        return other and either(in_config=looks_like, on_page=find_again)
    if reader.forum.kind == "discuz" and "." not in str(reader.ucenter):
        found = landmarks.prefixes(reader, "ucenter")
        if reader.ucenter not in found:
            setting = f'forum.ucenter_prefix = "{found[0] if found else "DATABASE.uc_"}"'
            return either(
                in_config=_("Set %(settings)s.", settings=setting),
                on_page=_(
                    "UCenter's tables must be on the same server, and this user must be able to"
                    " read them. Paste config_global.php and config_ucenter.php together."
                ),
            )
    return None


def _last_resort(error: ForumError) -> str:
    if error.number in connection.DENIED:
        return either(
            in_config=_("Grant SELECT on that table, or correct forum.prefix."),
            on_page=_("Grant SELECT on that table, or use a user who may read it."),
        )
    return either(
        in_config=_(
            'Check forum.url and forum.kind. For another version of the forum, use kind = "custom".'
        ),
        on_page=_("This version of the forum needs a query of its own, in Paifang's config file."),
    )


def _said(forum: ForumSettings, error: ForumError) -> str:
    password = make_url(forum.url).password
    return (error.detail.replace(password, "***") if password else error.detail)[:300].rstrip(".")
