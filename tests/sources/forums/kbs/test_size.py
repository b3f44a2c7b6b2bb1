"""What a sign-in reads of 150,000 slots."""

import os
from collections import Counter

import pytest

from core.forum_hashes import kbs as hashes
from services.sources.forums.kbs.userec import Userec
from tests.sources.forums.kbs.bbs import Bbs

SLOTS = 150_000
LITTLE = 50 * 192


@pytest.fixture
def bbs(site, tmp_path, use):
    bbs = use(Bbs(tmp_path / "bbs", slots=SLOTS))
    bbs.add("filler")
    rest = bbs.file.read_bytes()[14:192]
    with bbs.file.open("r+b") as file:
        file.writelines((b"u%d" % uid).ljust(14, b"\0") + rest for uid in range(1, 140_000))
    bbs.add("carol", uid=140_000), bbs.add("old", des=True)
    site.recheck()
    return bbs


@pytest.fixture
def cost(site, monkeypatch):
    spent = Counter()

    def count(owner, name, what, amount=lambda *_: 1):
        real = getattr(owner, name)
        monkeypatch.setattr(
            owner, name, lambda *given: spent.update({what: amount(*given)}) or real(*given)
        )

    count(os, "pread", "bytes", lambda _file, length, _start: length)
    count(Userec, "__init__", "records")
    count(hashes, "_crypt", "crypts")

    def of(status, *attempt):
        spent.clear()
        assert site.attempt(*attempt) == status
        return spent.copy()

    return of


def test_a_sign_in_reads_a_few_slots_and_a_miss_after_a_flush_searches_once(bbs, cost):
    usual = [cost(303, "carol"), cost(400, "carol", "x"), cost(400, "old", "x"), cost(400, "no")]
    assert all(0 < each["bytes"] < LITTLE and each["crypts"] == 1 for each in usual)

    for _ in range(3):
        bbs.update(140_000, numposts=7)
        assert cost(303, "carol")["bytes"] < LITTLE

    # A wrong password pays as an unknown name does.
    for login in ("carol", "nobody"):
        os.utime(bbs.file)
        first = cost(400, login, "wrong")
        assert SLOTS * 192 <= first["bytes"] < 1.02 * SLOTS * 192
        assert first["records"] < 400
        assert cost(400, "another")["bytes"] < LITTLE

    bbs.add("newcomer", uid=SLOTS)
    assert cost(303, "newcomer")["records"] < 400


def test_a_sparse_file_is_read_once_and_a_refused_one_not_again(site, use, tmp_path, cost):
    bbs = use(Bbs(tmp_path / "sparse", slots=2048))
    bbs.add("carol"), site.recheck(), os.utime(bbs.file)
    assert cost(400, "nobody")["bytes"] < 2048 * 192 + LITTLE

    whole = bbs.file.read_bytes()
    for wrong in (bytes(len(whole)), bytes(len(whole) * 2)):
        bbs.file.write_bytes(wrong)
        assert cost(503, "carol")["bytes"] >= len(wrong)
        assert cost(503, "carol")["bytes"] < LITTLE
    bbs.file.write_bytes(whole)
    cost(303, "carol")
