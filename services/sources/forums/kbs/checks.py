"""What `paifang doctor` and the admin's page check about a KBS."""

import shlex
import time
from collections.abc import Iterator

from core.forum_hashes import kbs as hashes
from core.i18n import _
from core.settings.forum import ForumSettings
from core.settings.kbs import LAYOUTS
from services.check_result import CheckResult, fail, ok, warn
from services.sources.forums import detail_checks
from services.sources.forums.kbs.passwds import Refused
from services.sources.forums.kbs.reader import KbsReader, forget_refusal, reading
from services.sources.forums.members import SAMPLE_SIZE, Sequel
from services.sources.forums.records import Record

STALE_MINUTES = 60


def run(forum: ForumSettings, sequel: Sequel) -> Iterator[CheckResult]:
    forget_refusal(forum)
    try:
        with reading(forum) as reader:
            reader.catch_up()
            sample = reader.newest(SAMPLE_SIZE)
            yield _layout(reader)
            yield _members(sample)
            yield _flushing(reader)
            yield from sequel(reader, sample)
    except Refused as refusal:
        yield fail(refusal.what, refusal.fix)
    yield from detail_checks.check_scope()


def _layout(reader: KbsReader) -> CheckResult:
    layout = reader.index.layout
    what = _(
        "%(path)s fits the layout %(name)s: %(slots)d slots of %(size)d bytes. The BBS's MAXUSERS"
        " should be %(slots)d.",
        path=reader.forum.passwds,
        name=next((name for name, known in LAYOUTS.items() if known == layout), "forum.offsets"),
        slots=reader.file.size // layout.record_size,
        size=layout.record_size,
    )
    return ok(what)


def _members(sample: list[Record]) -> CheckResult:
    if not sample:
        return fail(_("The forum has no members."), _("Run `miscd flush` at the BBS."))
    sysops = sum("sysop" in record.groups for record in sample)
    banned = sum(record.bar is not None for record in sample)
    what = _(
        "Members in the last slots: %(all)d. Sysops among them: %(sysops)d. Kept out: %(banned)d."
        " With a DES or other old hash: %(old)d.",
        all=len(sample),
        sysops=sysops,
        banned=banned,
        old=sum(hashes.is_crypt(record.password) for record in sample),
    )
    if max(sysops, banned) > max(2, len(sample) // 2):
        return warn(what, _("If that is not so at the BBS, correct forum.layout or forum.offsets."))
    return ok(what)


def _flushing(reader: KbsReader) -> CheckResult:
    minutes = max(0, int(time.time() - reader.file.version.modified_ns / 1e9) // 60)
    what = _(
        ".PASSWDS was written %(minutes)d min ago. New members, passwords and bans count here only"
        " once the BBS flushes them to it, which by itself it does once a day.",
        minutes=minutes,
    )
    if minutes < STALE_MINUTES:
        return ok(what)
    fix = _("Have it flush every five minutes, with this line in the crontab of the BBS's user.")
    miscd = shlex.quote(f"{reader.forum.passwds.parent}/bin/miscd")
    return warn(what, fix, command=f"*/5 * * * * {miscd} flush")
