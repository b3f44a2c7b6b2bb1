"""The admin's test. Their browser makes a member's trip, and nobody is signed in or bound by it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from core.i18n import _
from core.storage.database import db
from core.storage.records import Records
from models import SignIn
from services import audit
from services.check_result import CheckResult, fail
from services.errors import Conflict
from services.limits.throttle import Limit
from services.permissions import require_admin
from services.upstreams.catalogue import Entry
from services.upstreams.kind import Declined, Failed, Person, Visit
from services.upstreams.kinds import KINDS

TESTS = Limit("provider-tests", 30, minutes=10)


@dataclass(frozen=True)
class Report:
    # Of the settings that were tested.
    version: str
    findings: list[CheckResult]
    # How the trip ended. With neither, the browser has not come back.
    person: Person | None = None
    fault: CheckResult | None = None

    @property
    def checks_passed(self) -> bool:
        return all(finding.ok for finding in self.findings)

    @property
    def has_failed(self) -> bool:
        return not self.person and bool(self.fault or not self.checks_passed)


_reports = Records(Report, prefix="provider-test", lifetime=60 * 60)


def check(sign_in: SignIn, entry: Entry, callback: str) -> Report:
    """The first half, which needs no browser."""
    require_admin(sign_in.user)
    TESTS.spend(sign_in.user_id)
    upstream, handle = entry.upstream, _handle(sign_in, entry)
    audit.record("provider.tested", actor=sign_in.user, provider=upstream.id, kind=upstream.kind)
    db.session.commit()
    report = Report(entry.version, list(KINDS[upstream.kind].check(upstream, callback)))
    _reports.put(handle, report)
    return report


def finish(sign_in: SignIn, entry: Entry, visit: Visit, reply: Mapping[str, str]) -> None:
    require_admin(sign_in.user)
    upstream, report = entry.upstream, _require_report(sign_in, entry)
    try:
        person = KINDS[upstream.kind].person_in(upstream, visit, reply)
    except (Declined, Failed) as error:
        note_fault(sign_in, entry, error)
    else:
        _reports.put(_handle(sign_in, entry), replace(report, person=person, fault=None))


def note_fault(sign_in: SignIn, entry: Entry, error: Declined | Failed) -> None:
    if isinstance(error, Failed):
        fault = fail(error.detail or str(error), field=error.field)
    else:
        fault = fail(str(error), _("Test it again, and agree when it asks."))
    report = replace(_require_report(sign_in, entry), person=None, fault=fault)
    _reports.put(_handle(sign_in, entry), report)


def last_report(sign_in: SignIn, entry: Entry) -> Report | None:
    """It counts for the sign-in that made the test, and for the settings as they were."""
    report = _reports.find(_handle(sign_in, entry))
    return report if report and report.version == entry.version else None


def _require_report(sign_in: SignIn, entry: Entry) -> Report:
    if report := last_report(sign_in, entry):
        return report
    raise Conflict(_("The provider was changed during the test. Test it again."))


def _handle(sign_in: SignIn, entry: Entry) -> str:
    return f"{sign_in.sid} {entry.upstream.id}"
