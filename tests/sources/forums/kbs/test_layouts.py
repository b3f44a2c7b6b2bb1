"""The files that KBS's and pybbs' own code made."""

import math
import random
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest

from core.settings.forum import ForumSettings
from core.settings.kbs import LAYOUTS
from services.sources.forums.kbs.passwds import Refused
from services.sources.forums.kbs.reader import reading
from tests.sources.forums.kbs.bbs import FILES

CHINESE = "中文密码好"
PASSWORDS = {"SYSOP": "sysop secret", "Alice": "secret123", "banned": "secret123"}
PASSWORDS |= {"old": "oldsecret", "gbk": CHINESE, "oldgbk": CHINESE, "utf8": CHINESE}


def made(layout):
    return (FILES / f"{layout}.bin").read_bytes()


@pytest.fixture
def read(site, tmp_path, monkeypatch, restart):
    monkeypatch.setattr("services.sources.forums.kbs.passwds.SETTLE_SECONDS", 0)

    def read(data, size=None, **settings):
        restart()
        with (tmp_path / ".PASSWDS").open("wb") as file:
            file.write(data), file.truncate(size)
        forum = ForumSettings(kind="kbs", url=f"file://{tmp_path}", **settings)
        with reading(forum) as reader:
            return reader, {record.username: record for record in reader.newest(20)}

    with site.context():
        yield read


def assert_reads_right(reader, members):
    assert members.keys() == PASSWORDS.keys()
    for name, password in PASSWORDS.items():
        assert reader.proved(members[name], password), name
    assert [name for name, record in members.items() if record.bar] == ["banned"]
    assert [name for name, record in members.items() if "sysop" in record.groups] == ["SYSOP"]
    assert [name for name, record in members.items() if record.details["muted"]] == ["oldgbk"]
    details = {"display_name": "爱丽丝", "posts": "103", "joined": "1100000003", "muted": False}
    assert (members["Alice"].id, members["Alice"].details) == ("3", details)
    assert members["utf8"].details["display_name"] == "长" * 19


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_detected_and_read(read, layout):
    reader, members = read(made(layout), 20_000 * LAYOUTS[layout].record_size)
    assert reader.index.layout == LAYOUTS[layout]
    assert_reads_right(reader, members)
    assert not any(reader.proved(members[name], "wrong") for name in ("Alice", "old"))


@pytest.mark.slow
def test_a_size_that_both_divide_confuses_no_two_layouts(read):
    for name, layout in LAYOUTS.items():
        for other in LAYOUTS.keys() - {name}:
            size = 12 * math.lcm(layout.record_size, LAYOUTS[other].record_size)
            with pytest.raises(Refused, match="does not read as records"):
                read(made(name), size, layout=other)
            assert read(made(name), size)[0].index.layout == layout


@pytest.mark.parametrize("name", [*LAYOUTS, "kbs11"])
def test_a_lone_member_gives_the_right_layout_or_none(read, name):
    data = made(name)
    size = len(data) // 12
    for uid in (1, 3, 4, 6, 8):
        # Beside a member who is not first, a layout that is not known must fit nothing.
        lone = bytes(size * (name == "kbs11")) + data[(uid - 1) * size :][:size]
        with suppress(Refused):
            assert read(lone, 1680 * size)[0].index.layout == LAYOUTS[name]


def test_what_cannot_be_told_is_asked_for(read):
    lone, size = made("pybbs")[:192], 192 * 220
    with pytest.raises(Refused, match="may be pybbs, kbs32-convpass"):
        read(lone, size)
    assert list(read(lone, size, layout="PyBBS")[1]) == ["SYSOP"]


def test_an_unknown_layout_is_refused_until_the_guides_offsets_are_given(read):
    with pytest.raises(Refused, match="fits no known layout"):
        read(made("kbs11"), 188 * 192 * 55)
    guide = (Path(__file__).parents[4] / "docs/accounts/kbs.md").read_text(encoding="utf-8")
    offsets = tomllib.loads(guide.partition("[forum.offsets]\n")[2].partition("```")[0])
    assert_reads_right(*read(made("kbs11"), offsets=offsets))
    with pytest.raises(Refused, match="does not read as records"):
        read(made("kbs11"), offsets=offsets | {"userlevel": 104})


def test_a_record_size_that_is_a_little_off_is_no_odd_record(read):
    data = made("kbs11")
    with pytest.raises(Refused, match="fits no known layout"):
        read(data[:188] + data[2 * 188 : 3 * 188], 188 * 192)


def test_a_few_damaged_records_in_many_are_passed_over(read):
    _, members = read(made("pybbs") * 3 + b"\xff" * 192)
    assert members.keys() == PASSWORDS.keys()


@pytest.mark.parametrize("stated", ["", "pybbs"])
def test_another_kind_of_file_is_refused(read, stated):
    text = b"root:x:0:0:root:/root:/bin/bash\n" * 600
    for data in (text, random.Random(1).randbytes(19_200), b"Board".ljust(192, b"\1") * 100):
        with pytest.raises(Refused, match="another kind of file"):
            read(data, layout=stated)
