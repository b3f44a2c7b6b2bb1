"""What `paifang doctor` and the admin's page check about the forum."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from sqlalchemy import Connection

from core import forum_hashes
from core.i18n import _
from core.runtime import settings
from core.settings.forum import ForumSettings
from services.check_result import CheckResult, fail, ok, warn
from services.sources.forums import charsets, detail_checks, failures, rights
from services.sources.forums.connection import ForumError
from services.sources.forums.failures import either
from services.sources.forums.members import SAMPLE_SIZE, Sequel
from services.sources.forums.reader import Reader
from services.sources.forums.records import Record

Connect = Callable[[str], AbstractContextManager[Connection]]


def run(forum: ForumSettings, connect: Connect, sequel: Sequel) -> Iterator[CheckResult]:
    if not forum.site_url:
        what = _("The forum's address is not known, so there is no bridge, avatar or link to it.")
        fix = either(
            in_config=_("Set forum.site_url to the forum's address."),
            on_page=_("Fill in “Forum's address”."),
        )
        yield warn(what, fix)
    elif settings.uses_https and forum.site_url.startswith("http://"):
        yield warn(
            _("The forum is on plain HTTP, so browsers may not show its avatars here or in apps."),
            _("Serve the forum over HTTPS, and change its address here."),
        )
    try:
        with connect(forum.url) as link:
            yield ok(_("Connected to the forum's database, %(at)s.", at=failures.place(forum)))
            yield from _check_contents(Reader(forum, link), sequel)
    except ForumError as error:
        yield failures.of_connecting(forum, error)


def _check_contents(reader: Reader, sequel: Sequel) -> Iterator[CheckResult]:
    try:
        sample = reader.newest(SAMPLE_SIZE)
        reader.add_groups(sample)
        # An empty table would hide a missing column.
        reader.named("-"), reader.with_email("-"), reader.with_ids(["0"]), reader.numbered("0")
        if sample:
            reader.password_bar(sample[0], "")
    except ForumError as error:
        yield failures.of_reading(reader, error)
        return
    if sample:
        yield from _check_members(reader, sample)
    else:
        fix = either(
            in_config=_("Check forum.url and forum.prefix."),
            on_page=_("Check that this is the right database."),
        )
        yield fail(_("The forum has no members."), fix)
    yield from rights.check(reader)
    yield from sequel(reader, sample)
    yield from detail_checks.check(reader, sample)


def _check_members(reader: Reader, sample: list[Record]) -> Iterator[CheckResult]:
    yield ok(_("The %(kind)s tables have every column that is needed.", kind=reader.kind.title))
    if len({record.id for record in sample}) < len(sample):
        yield fail(_("Some IDs occur twice."), _("Make forum.query give one row a member."))
    yield _hashes(reader, sample)
    if reader.forum.is_mysql and reader.forum.kind != "custom":
        yield _charset(reader, sample)


def _hashes(reader: Reader, sample: list[Record]) -> CheckResult:
    hashed = [record for record in sample if record.password]

    def known_to(scheme: str) -> int:
        return sum(forum_hashes.recognises(scheme, each.password, each.salt) for each in hashed)

    known = known_to(reader.kind.hash_scheme)
    what = _(
        "%(known)d of the newest %(all)d password hashes are in a known format.",
        known=known,
        all=len(hashed),
    )
    # A few members sign in some other way, and have only a placeholder.
    if known and known >= 0.9 * len(hashed):
        return ok(what)
    if reader.forum.kind != "custom":
        return fail(what, _("The others must set a new password at the forum."))
    fix = _("Check forum.hash_scheme, and the query's salt column.")
    if better := [scheme for scheme in sorted(forum_hashes.SCHEMES) if known_to(scheme) > known]:
        fix += " " + _("These fit more of them: %(schemes)s.", schemes=", ".join(better))
    return fail(what, fix)


def _charset(reader: Reader, sample: list[Record]) -> CheckResult:
    forum, declared = reader.forum, charsets.declared(reader)
    names = [record.username for record in sample]
    what = _(
        "The forum's names are stored as %(declared)s, and its encoding is set to %(charset)s.",
        declared=declared,
        charset=forum.charset,
    )
    fix = _charset_fix(forum, declared, names)
    return fail(what, fix, field="charset") if fix else ok(what)


def _charset_fix(forum: ForumSettings, declared: str, names: list[str]) -> str | None:
    if forum.latin1_tables and declared != "latin1":
        return either(
            in_config=_("Remove forum.latin1_tables."),
            on_page=_("Untick “The tables are declared latin1”."),
        )
    if forum.latin1_tables:
        if not any("\ufffd" in name for name in names):
            return None
        return either(
            in_config=_("Set forum.charset to the encoding of the forum's pages."),
            on_page=_("Set “Encoding” to that of the forum's pages."),
        )
    if declared == "latin1" and (hidden := charsets.hidden_in(names)):
        return either(
            in_config=_(
                'Set forum.charset = "%(charset)s" and forum.latin1_tables = true.', charset=hidden
            ),
            on_page=_(
                "Set “Encoding” to %(charset)s, and tick “The tables are declared latin1”.",
                charset=hidden.upper(),
            ),
        )
    expected = charsets.of_pages(declared)
    # A forum with UTF-8 pages can talk to latin1 tables, and have the server convert.
    if forum.charset == expected or (declared, forum.charset) == ("latin1", "utf-8"):
        return None
    return either(
        in_config=_('Set forum.charset = "%(charset)s".', charset=expected),
        on_page=_("Set “Encoding” to %(charset)s.", charset=expected.upper()),
    )
