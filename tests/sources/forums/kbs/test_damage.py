"""A file that is cut short, wrong or being written signs nobody in, and revokes nobody."""

import os
import subprocess
import sys

import pytest

from services.sources.forums import recheck
from services.sources.forums.kbs import passwds
from tests.sources.forums.kbs.bbs import FILES, Bbs


@pytest.fixture
def last(site, bbs):
    """The one member who is signed in, whom the census alone would not protect."""
    for number in range(1, 21):
        bbs.add(f"user{number}")
    return site.member("user20")


def overwrite(data):
    return lambda file, whole: file.write_bytes(data(whole))


DAMAGE = {
    "mid-record": (overwrite(lambda whole: whole[:1000]), "is cut short: it has 1000 bytes"),
    "at a boundary": (overwrite(lambda whole: whole[: 19 * 192]), "is cut short: it has"),
    "only free slots": (overwrite(lambda whole: whole[:-192]), "is cut short: it has"),
    "empty": (overwrite(lambda whole: b""), "is cut short: it has 0 bytes"),
    "zeros": (overwrite(lambda whole: bytes(len(whole))), "only zeros"),
    "padded": (overwrite(lambda whole: whole[: 17 * 192].ljust(9600, b"\0")), "it lacks 3"),
    "text": (overwrite(lambda whole: b"x" * len(whole)), "another kind of file"),
    "another BBS": (
        overwrite(lambda _: (FILES / "pybbs.bin").read_bytes().ljust(9600, b"\0")),
        "another BBS's",
    ),
    "missing": (lambda file, _: file.unlink(), "No such file"),
    "a pipe": (lambda file, _: (file.unlink(), os.mkfifo(file)), "is not a KBS's file"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_it_is_refused_also_after_a_restart(site, bbs, last, restart, caplog, name):
    (damage, why), whole = DAMAGE[name], bbs.file.read_bytes()
    damage(bbs.file, whole)
    for _ in range(2):
        caplog.clear()
        site.recheck()
        assert why in caplog.text
        assert {site.attempt(login) for login in ("user1", "user20", "nobody")} == {503}
        assert last.is_signed_in
        restart()
    bbs.file.unlink(missing_ok=True), bbs.file.write_bytes(whole)
    assert site.attempt("user20") == 303


def test_local_accounts_work_meanwhile(site, bbs):
    site.create_account("alice")
    assert (site.attempt("alice"), site.attempt("carol")) == (303, 503)


def test_a_wrong_folder_is_refused_once_there_are_accounts(site, bbs, use, tmp_path):
    other = Bbs(tmp_path / "other")
    other.add("erin"), other.add("frank"), bbs.add("carol"), bbs.add("dave")
    use(other), site.recheck()
    use(bbs)
    carol = site.member("carol")
    use(other), site.recheck()
    assert site.attempt("erin") == 503
    assert carol.is_signed_in


def test_the_operator_can_accept_a_smaller_file(site, bbs, last):
    os.truncate(bbs.file, 10 * 192)
    with site.context():
        recheck.run(site.forum, trust_removals=True)
    assert not last.is_signed_in
    assert site.attempt("user1") == 303


def test_a_file_may_grow_or_be_converted(site, bbs, last):
    wider = Bbs(bbs.file.parent, "kbs64-ipv6", slots=60)
    for number in range(1, 21):
        wider.add(f"user{number}")
    site.recheck()
    assert last.is_signed_in
    assert site.attempt("user1") == 303


def test_a_flush_is_not_read_halfway(site, bbs, last, monkeypatch, caplog):
    monkeypatch.setattr(passwds, "MAX_WAIT_SECONDS", 0.1)
    # The lock that KBS takes.
    flush = "import fcntl,sys; f=open(sys.argv[1],'r+b'); fcntl.lockf(f,fcntl.LOCK_EX); input('.')"
    command = [sys.executable, "-Ic", flush, bbs.file]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as kbs:
        kbs.stdout.read(1)
        bbs.ban(20), site.recheck()
        kbs.communicate(b"\n")
    assert "is being written" in caplog.text
    assert last.is_signed_in
    monkeypatch.setattr(passwds, "MAX_WAIT_SECONDS", 10)
    site.recheck()
    assert not last.is_signed_in


def test_a_file_that_is_cut_during_the_recheck(site, bbs, last, monkeypatch, caplog):
    holders = recheck.holders
    monkeypatch.setattr(recheck, "holders", lambda: os.truncate(bbs.file, 192) or holders())
    site.recheck()
    assert "is being written" in caplog.text
    assert last.is_signed_in
