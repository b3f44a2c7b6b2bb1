"""A BBS with few members and many fields at zero, where each record weighs much."""

import os
import time

import pytest

from core.settings.forum import ForumSettings
from core.settings.kbs import LAYOUTS
from services.sources.forums.kbs.reader import reading
from tests.sources.forums.kbs.bbs import JOINED, Bbs


def fill(bbs, count, prefix="user", **fields):
    for uid in range(1, count + 1):
        bbs.add(f"{prefix}{uid}", uid=uid, **fields)


def zero(bbs, uid):
    bbs._write(uid, 0, bytes(bbs.size))


ODD = {
    "banned": lambda bbs: bbs.add("odd", userlevel=0, lastlogin=0),
    "bad ID": lambda bbs: bbs.add("a_b"),
    "long ID": lambda bbs: bbs.add("a" * 13),
    "future": lambda bbs: bbs.add("odd", firstlogin=2**32 - 1),
    "freed": lambda bbs: bbs.remove(bbs.add("odd", firstlogin=0, lastlogin=0)),
    "no hash": lambda bbs: bbs.update(bbs.add("odd"), md5passwd=bytes(16)),
}


@pytest.mark.parametrize("layout", ["pybbs", "kbs64-os64bit"])
def test_plain_members_show_the_layout_beside_odd_ones(site, tmp_path, restart, layout):
    for good, odd in [(1, []), (3, ["bad ID", "future"]), *((1, [name]) for name in ODD)]:
        bbs = Bbs(tmp_path, layout)
        fill(bbs, good, userlevel=0x1, lastlogin=0)
        for name in odd:
            ODD[name](bbs)
        restart()
        with site.context(), reading(ForumSettings(**bbs.settings)) as reader:
            assert reader.index.layout == LAYOUTS[layout]


def test_a_file_that_grows_keeps_its_layout(site, bbs):
    bbs.add("carol")
    site.member("carol")
    # By itself, this could be kbs32-convpass too.
    os.truncate(bbs.file, 220 * 192)
    assert site.attempt("carol") == 303


@pytest.mark.parametrize(
    ("ours", "theirs", "has_sysop"), [(1, 40, False), (1, 2, False), (2, 3, True), (4, 2, True)]
)
def test_another_bbs_revokes_nobody(site, bbs, ours, theirs, has_sysop):
    fill(bbs, ours)
    if has_sysop:
        bbs.add("SYSOP", uid=1)
    member = site.member(f"user{ours}")
    other = Bbs(bbs.file.parent)
    fill(other, theirs, "other", firstlogin=JOINED + 99)
    if has_sysop:
        other.add("SYSOP", uid=1)
    site.recheck()
    assert member.is_signed_in
    assert site.attempt("other2") == 503


@pytest.mark.parametrize(
    ("uid", "end", "successors"),
    [(1, Bbs.remove, [2]), (1, zero, [1]), (2, zero, [3]), (2, Bbs.remove, [2, 3])],
)
def test_the_only_ordinary_member_may_leave(site, bbs, uid, end, successors):
    bbs.add("SYSOP"), bbs.add("carol", uid=uid)
    carol = site.member("carol")
    end(bbs, uid)
    for slot in successors:
        bbs.add(f"new{slot}", uid=slot, firstlogin=int(time.time()))
    site.recheck()
    assert not carol.is_signed_in
    assert site.attempt(f"new{successors[0]}") == 303


@pytest.mark.parametrize(("end", "uids"), [(Bbs.remove, range(6, 13)), (zero, range(5, 8))])
def test_many_may_be_deleted_at_once(site, bbs, end, uids):
    fill(bbs, 12)
    member = site.member("user6")
    for uid in uids:
        end(bbs, uid)
    site.recheck()
    assert not member.is_signed_in
    assert site.attempt("user1") == 303


def test_all_whom_kbs_freed_lose_their_access(site, bbs):
    fill(bbs, 2)
    members = [site.member("user1"), site.member("user2")]
    bbs.remove(1), bbs.remove(2), site.recheck()
    assert [member.is_signed_in for member in members] == [False, False]


def test_a_hole_among_more_members_is_damage(site, bbs):
    bbs.add("carol")
    record = bbs.file.read_bytes()[:192]
    others = b"".join((b"u%d" % uid).ljust(14, b"\0") + record[14:] for uid in range(499))
    bbs.file.write_bytes(record + others)
    site.member("carol")
    bbs._write(100, 0, bytes(100 * 192))
    assert site.attempt("carol") == 503
