"""Backups that unpack to far more than they are, or hold what no backup does."""

import json
import os
import random
import struct
import tracemalloc
from io import BytesIO
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import pytest
import sqlalchemy as sa
import webtest
from PIL import Image as Picture

from models import Image
from tests.operations.test_backup import KINDS, contents, execute, new_instance, refuse, succeed
from tests.support.live import Instance
from tests.support.site import submit

MIB = 1024 * 1024
MANIFEST, USERS = "paifang-backup.json", "tables/users.jsonl"
DAMAGED = "cut short, damaged or not a Paifang backup"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """An instance with the longest row of an ordinary site: a picture of noise."""
    instance = Instance(tmp_path_factory.mktemp("source") / "instance")
    instance.configure("")
    noise = BytesIO()
    Picture.frombytes("RGBA", (256, 256), random.Random(1).randbytes(4 * 256**2)).save(noise, "PNG")
    with instance.start(workers=1):
        alice = instance.person("alice")
        upload = webtest.Upload("noise.png", noise.getvalue())
        submit(alice.get("/account").forms["profile"], 303, avatar_file=upload)
    instance.backup = instance.folder.with_name("backup.zip")
    succeed(instance, "backup", instance.backup)
    return instance


@pytest.fixture(params=KINDS)
def target(request, tmp_path):
    with new_instance(tmp_path / "target", request.param) as instance:
        yield instance


@pytest.fixture
def repack(source, tmp_path):
    """The backup with other members: each is bytes, or a function of what it was."""

    def repack(changes, method=ZIP_DEFLATED):
        with ZipFile(source.backup) as old, ZipFile(tmp_path / "new.zip", "w", method) as new:
            for name in dict.fromkeys([*old.namelist(), *changes]):
                change = changes.get(name, bytes)
                new.writestr(name, change(old.read(name)) if callable(change) else change)
        return tmp_path / "new.zip"

    return repack


def manifest_with(users=(), **values):
    def change(text):
        manifest = json.loads(text) | values
        manifest["tables"]["users"].update(users)
        return json.dumps(manifest)

    return {MANIFEST: change}


def user_with(source, column, value):
    with ZipFile(source.backup) as file:
        place = json.loads(file.read(MANIFEST))["tables"]["users"]["columns"].index(column)
        row = json.loads(file.read(USERS))
    row[place] = value
    return {USERS: json.dumps(row)}


def with_peak(action, *arguments):
    tracemalloc.start()
    try:
        return action(*arguments), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def refusal(file):
    """The one line, which must come in little memory and before anything is made."""
    target = Instance(file.with_name("target"))
    line, peak = with_peak(refuse, target, "restore", file)
    assert peak < 40 * MIB
    assert len(line) < 400
    assert not target.folder.exists()
    return line


def test_the_largest_picture_is_restored(source, target):
    with ZipFile(source.backup) as file:
        assert len(file.read("tables/images.jsonl")) > 340_000

    succeed(target, "restore", source.backup)

    assert contents(target) == contents(source)


def test_rows_that_pack_as_well_as_any_are_restored(source, tmp_path):
    instance = Instance(tmp_path / "instance")
    succeed(instance, "restore", source.backup)
    execute(
        instance,
        "WITH RECURSIVE n(i) AS (VALUES (1) UNION SELECT i + 1 FROM n WHERE i < 20000)"
        " INSERT INTO images SELECT i, x'' FROM n",
    )
    succeed(instance, "backup", tmp_path / "packed")

    succeed(instance, "restore", tmp_path / "packed", "--force")

    assert execute(instance, sa.select(sa.func.count(Image.id))) == [(20_001,)]


@pytest.mark.parametrize(
    ("member", "cause"),
    [
        (USERS, "a row of more than 8 MiB"),
        (MANIFEST, "a paifang-backup.json of more than 1 MiB"),
        ("secret_key", "a secret_key of more than 1 MiB"),
    ],
)
def test_a_huge_member_is_refused(repack, member, cause):
    assert cause in refusal(repack({member: b"a" * 60 * MIB}))


def test_a_huge_config_file_is_refused(repack, tmp_path):
    file = repack({"config.toml": b"#" * 33 * MIB})

    assert "config.toml of more than 32 MiB" in refuse(Instance(tmp_path / "new"), "restore", file)


def test_a_member_that_understates_its_size_is_refused(repack):
    file = repack({MANIFEST: b" " * 60 * MIB})
    file.write_bytes(file.read_bytes().replace(struct.pack("<I", 60 * MIB), struct.pack("<I", 99)))

    assert DAMAGED in refusal(file)


def test_a_method_that_cannot_be_unpacked_bit_by_bit_is_refused(repack):
    assert DAMAGED in refusal(repack({}, ZIP_BZIP2))


def test_thousands_of_members_are_refused(source, repack):
    file = repack({f"{number:0>1000}": b"" for number in range(2000)})

    assert "thousands of members" in refusal(file)
    assert "not a Paifang backup" in refuse(source, "backup", file, "--force")


def test_members_that_share_their_bytes_are_refused(repack):
    file = repack({})
    with ZipFile(file, "a") as archive:
        archive.filelist += [archive.getinfo("tables/images.jsonl")] * 3
        archive.comment = b"so that the list is written again"

    assert DAMAGED in refusal(file)


def test_a_member_that_paifang_does_not_write_is_never_opened(repack, tmp_path):
    file = repack({"notes.txt": b"the first words"}, method=0)
    file.write_bytes(file.read_bytes().replace(b"the first words", b"a bad checksum!"))

    succeed(Instance(tmp_path / "target"), "restore", file)


@pytest.mark.parametrize(
    "changes",
    [
        {USERS: lambda row: row + b"[]\n" * 100_000},
        {USERS: lambda row: row * 2},
        {USERS: b"[0]\n" * 100_000, **manifest_with({"rows": 100_000, "columns": ["id"]})},
        {USERS: b"[" * 100_000},
        {USERS: lambda row: row.replace(b"[1,", b"[[[1]],")},
        {USERS: lambda row: json.dumps("x" * len(json.loads(row)))},
        {MANIFEST: b"[" * 100_000},
        manifest_with(revision="two\nlines"),
        manifest_with(revision="9" * 100_000),
        manifest_with(issuer="\x1b[2J"),
        manifest_with({"last_id": 2**63}),
    ],
)
def test_what_no_backup_holds_is_refused(repack, changes):
    assert DAMAGED in refusal(repack(changes))


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")

    assert "not a regular file" in refusal(tmp_path / "pipe")


@pytest.mark.slow
def test_a_value_that_cannot_be_loaded_changes_nothing(source, repack, target):
    succeed(target, "restore", source.backup)

    for column, value in [
        ("groups", "[" * 100_000),
        ("groups", 5),
        ("created_at", "yesterday"),
        ("email_verified", "yes"),
        ("id", 2**64),
        ("id", "x" * 100_000),
        ("username", "\ud800"),
    ]:
        line = refuse(target, "restore", repack(user_with(source, column, value)), "--force")
        assert "Cannot load users" in line
        assert len(line) < 400
    assert "secret_key does not open" in refuse(
        target, "restore", repack({"secret_key": b"another secret" * 3}), "--force"
    )
    assert contents(target) == contents(source)


@pytest.mark.slow
def test_long_rows_are_loaded_a_few_at_a_time(repack, target):
    def add_images(text):
        manifest = json.loads(text)
        manifest["tables"]["images"]["rows"] += 100
        return json.dumps(manifest)

    more = b"".join(b'["%d","%s"]\n' % (number, b"A" * MIB) for number in range(100))
    file = repack({"tables/images.jsonl": lambda rows: rows + more, MANIFEST: add_images})

    assert with_peak(succeed, target, "restore", file)[1] < 50 * MIB  # Half of the rows.


def test_no_backup_is_made_that_could_not_be_restored(source, tmp_path):
    instance = Instance(tmp_path / "instance")
    succeed(instance, "restore", source.backup)
    execute(instance, sa.insert(Image).values(id="huge", data=bytes(7 * MIB)))

    assert "A row of images has more than 8 MiB" in refuse(instance, "backup", tmp_path / "file")
    assert not (tmp_path / "file").exists()
