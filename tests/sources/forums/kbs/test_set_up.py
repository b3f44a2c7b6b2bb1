"""The settings, the doctor, the command and the admin's pages."""

import os
import time

import pytest
from pydantic import ValidationError

from core.settings.forum import ForumSettings
from tests.sources.forums.kbs.bbs import FILES
from tests.support.live import Instance
from tests.support.site import text_of

OFFSETS = {"record_size": 192, "numposts": 40, "username": 60, "md5passwd": 132}
OFFSETS |= {"userlevel": 148, "lastlogin": 152}


@pytest.mark.parametrize(
    "url",
    [
        "file:///a b",
        "FILE:///a b/",
        "file:///a%20b",
        "file://localhost/a b",
        "file:///a b/.PASSWDS",
    ],
)
def test_the_folder_as_people_write_it(url):
    forum = ForumSettings(kind="KBS", url=url)
    assert (str(forum.passwds), forum.charset) == ("/a b/.PASSWDS", "gbk")


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"url": "/home/bbs"}, "file:///FOLDER"),
        ({"url": "file://"}, "home folder"),
        ({"url": "mysql://reader@db/bbs"}, "go together"),
        ({"kind": "discuz"}, "go together"),
        ({"kind": "mybb", "url": "mysql://reader@db/bbs", "layout": "pybbs"}, "need kind"),
        ({"layout": "firebird"}, "must be one of pybbs, kbs32"),
        ({"layout": "pybbs", "offsets": OFFSETS}, "not both"),
        ({"offsets": OFFSETS | {"userlevel": 140}}, "md5passwd runs into userlevel"),
        ({"offsets": OFFSETS | {"userlevel": 190}}, "runs into the next record"),
        ({"admin_groups": ["1"]}, "the groups of a KBS are"),
        ({"prefix": "pre_"}, "does not apply"),
    ],
)
def test_bad_settings_are_refused(settings, reason):
    with pytest.raises(ValidationError, match=reason):
        ForumSettings.model_validate({"kind": "kbs", "url": "file:///home/bbs"} | settings)


def test_the_doctor_names_the_layout_and_explains_flushing(doctor, bbs):
    assert "only zeros" in doctor()
    bbs.file.write_bytes((FILES / "kbs64-convpass.bin").read_bytes())
    report = doctor("")
    assert "FAIL" not in report
    assert "layout kbs64-convpass: 12 slots of 248 bytes" in report
    assert "7. Sysops among them: 1. Kept out: 1. With a DES or other old hash: 2." in report
    assert "once the BBS flushes" in report
    assert "crontab" not in report
    os.utime(bbs.file, (time.time() - 7230,) * 2)
    assert "written 120 min ago" in doctor("warn")
    assert f"*/5 * * * * {bbs.file.parent}/bin/miscd flush" in doctor("warn")


def test_the_doctor_doubts_offsets_that_make_everyone_a_sysop(doctor, bbs, use):
    bbs.file.write_bytes((FILES / "pybbs.bin").read_bytes())
    use(bbs, offsets=OFFSETS | {"userlevel": 164})
    assert "Sysops among them: 7" in doctor("warn")


def test_the_admins_page_shows_the_findings_and_changes_nothing(site, admin, bbs):
    assert "only zeros" in text_of(admin.get("/admin/forum"))
    bbs.add("carol"), bbs.add("guest"), bbs.add("dave"), site.member("carol")
    page = admin.get("/admin/forum")
    assert page.html.find(id="member-count").text == "2"
    assert [code.text for code in page.html.select("#names code")] == ["dave", "carol"]
    assert "fits the layout pybbs" in text_of(page)
    assert "sign in with their passwords" in text_of(admin.get("/admin/forum/bridge"))
    assert admin.get("/admin/forum/database").location.endswith("/admin/forum")
    admin.get("/admin/forum/disconnect", status=409)


def test_the_page_tells_a_kbs_owner_where_to_go(admin):
    assert 'kind = "kbs"' in admin.get("/admin/forum").html.find(id="kbs").text


@pytest.mark.slow
@pytest.mark.own_stores
def test_the_command_rechecks_or_says_why_not(tmp_path):
    instance = Instance(tmp_path / "instance")
    instance.env |= {"PAIFANG_FORUM__KIND": "kbs", "PAIFANG_FORUM__URL": f"file://{tmp_path}"}
    (tmp_path / ".PASSWDS").write_bytes((FILES / "pybbs.bin").read_bytes())
    assert "Members checked: 0" in instance.run("forum", "recheck").stdout
    os.truncate(tmp_path / ".PASSWDS", 192 * 8)
    refused = instance.run("forum", "recheck")
    assert (refused.returncode, "is cut short" in refused.stderr) == (1, True)
    assert instance.run("forum", "recheck", "--trust-removals").returncode == 0
    assert instance.run("forum", "recheck").returncode == 0
