import csv
from io import StringIO

import pytest

from core import clock
from services.audit import audit_search
from tests.support.teams import names


def exported(page, **dialect):
    reply = page.click("Export CSV")
    assert reply.body.startswith(b"\xef\xbb\xbf")
    return list(csv.reader(StringIO(reply.body.decode("utf-8-sig")), **dialect))


def test_the_log_is_filtered_by_event_text_and_day(site, admin, alice, public_app):
    site.browser("192.0.2.66").sign_in("alice", "a wrong guess")
    today, tomorrow = clock.now().date(), clock.after(86400).date()

    def found(**query):
        return names(admin.get("/admin/audit", query))

    assert found(action="sign_in.started") == ["Signed in"] * 3
    assert found(q="ALICE") == ["Sign-in failed", "Signed in", "Account created"]
    assert found(q="192.0.2.66") == ["Sign-in failed"]
    assert found(q=public_app.client_id, since=today, until=today) == ["App registered"]
    assert found(since=tomorrow) == found(until="0001-01-01") == []


@pytest.mark.parametrize("query", ["since=yesterday", "until=2026-13-01", "action=%00"])
@pytest.mark.parametrize("path", ["/admin/audit", "/admin/audit.csv"])
def test_a_bad_filter_is_refused(admin, path, query):
    admin.get(f"{path}?{query}", status=400)


def test_the_export_follows_the_filter_through_every_batch(site, admin, monkeypatch):
    monkeypatch.setattr(audit_search, "BATCH", 2)
    for name in "甲乙丙丁":
        site.create_account(name)

    header, *rows = exported(admin.get("/admin/audit?action=account.created"))

    assert [row[header.index("user")] for row in rows] == [*"丁丙乙甲", "root"]
    assert site.audited()[-1] == "audit.exported"


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "＝1", "a;=1+1;", 'a;"=1'])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_is_a_formula(admin, name, delimiter):
    admin.register(name=name)

    rows = exported(admin.get("/admin/audit?action=app.registered"), delimiter=delimiter)

    assert len(rows) == 2
    assert any("'" in cell for cell in rows[1])
    assert not any(cell.startswith(tuple("=+-@＝")) for cell in rows[1])
