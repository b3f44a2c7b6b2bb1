"""Files as people save them."""

import bz2
import csv
import gzip
import lzma

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from services.accounts.importing import decoding, members
from services.accounts.importing.decoding import BadFile
from services.accounts.importing.layouts import LAYOUTS
from services.accounts.importing.table import Table
from tests.accounts.importing.exports import HEADER, accounts_of, as_csv, member, signs_in

PEOPLE = {"张三": "zhang@example.com", 'Ann "A", Lee;': "ann@example.com", "李錦": ""}


def export(**options):
    return as_csv(*(member(name, email) for name, email in PEOPLE.items()), **options)


SAVED = {
    "utf-8": export,
    "bom": lambda: export().encode("utf-8-sig"),
    "utf-16": lambda: export(delimiter="\t").encode("utf-16"),
    "utf-16 with no mark": lambda: export().encode("utf-16-be"),
    "gbk": lambda: export().encode("gbk"),
    "gb18030 with a mark": lambda: f"\ufeff{export()}".encode("gb18030"),
    "semicolons": lambda: export(delimiter=";"),
    "sep line": lambda: "sep=;\r\n" + export(delimiter=";"),
    "all quoted": lambda: export(quoting=csv.QUOTE_ALL),
    "outfile": lambda: export(quoting=csv.QUOTE_ALL, doublequote=False, escapechar="\\"),
    "header case": lambda: export(header=[" User Name", "E-MAIL", "Password_Hash", "Salt "]),
    "blank rows": lambda: "\n,,,\n" + export(lineterminator="\n\n,,,\n"),
    "title": lambda: 'Members; by "username", 2024\n' + export(),
    "old mac": lambda: export(lineterminator="\r"),
    "header again": lambda: export() + as_csv(),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_result(site, run_import, way):
    result = run_import(SAVED[way]())

    assert result.stdout.endswith("too.\nImported: 3\n  of them with no email: 1\n")
    assert {name: user.email or "" for name, user in accounts_of(site).items()} == PEOPLE
    assert signs_in(site, "张三")


def test_the_mysql_clients_output(site, run_import):
    stored = member("", recipe="phpbb-wrapped")[2].replace("\\", "\\\\")
    text = f'username\tuser_email\tuser_password\n"ann\tNULL\t{stored}\nbob"\t\\N\t{stored}\n'

    run_import(text, forum="phpbb")

    assert signs_in(site, '"ann')
    assert signs_in(site, 'bob"')


@pytest.mark.parametrize("prefix", ["", "0x", "\\x"])
def test_a_blob_in_hex(site, run_import, prefix):
    blob = member("", recipe="xenforo")[2].encode().hex()

    run_import(f"username,data\nann,{prefix}{blob}\n", forum="xenforo")

    assert signs_in(site, "ann")


@pytest.mark.parametrize("written", ["1234", "1234.0", '="001234"', "0x303031323334"])
def test_a_salt_that_can_be_restored(site, run_import, written):
    run_import(as_csv([*member("ann", salt="001234")[:3], written]))

    assert signs_in(site, "ann")


def test_a_salted_hash_needs_the_salt_column(run_import):
    text = as_csv(member("ann", recipe="mybb")[:3], header=HEADER[:3])

    assert "no salt column" in run_import(text, forum="mybb", status=3).stdout


def test_lines_are_counted_through_a_cell_of_several(run_import):
    rows = [[*member("ann"), "one\ntwo,\nthree"], [*member("ann"), ""]]

    result = run_import(as_csv(*rows, header=[*HEADER, "signature"]), status=3)

    assert "Line 5 (ann): Skipped. Line 2 has" in result.stdout


def test_an_encoding_that_is_unclear_must_be_named(site, run_import):
    western = as_csv(member("Müller", "")).encode("cp1252")

    assert "--encoding" in run_import(western, status=1).stderr
    assert "Line 2 is not valid UTF-8" in run_import(western, "--encoding=utf8", status=1).stderr
    run_import(western, "--encoding=cp1252")
    assert signs_in(site, "Müller")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: "", "is empty"),
        (as_csv, "no members"),
        (lambda: b"PK\x03\x04\x14\x00", ".xlsx"),
        (lambda: b"\xd0\xcf\x11\xe0\xa1", ".xls"),
        (lambda: gzip.compress(b"a"), "gzip"),
        (lambda: bz2.compress(b"a"), "bzip2"),
        (lambda: lzma.compress(b"a"), "xz"),
        (lambda: "-- phpMyAdmin SQL Dump\n", "SQL dump"),
        (lambda: "/*M!999999\\- enable the sandbox mode */\n", "SQL dump"),
        (lambda: export().partition("\n")[2], "No header row"),
        (lambda: "username,user_password\n", "line 1 has no password hash column"),
        (lambda: "username,password,password\n", "two password hash columns"),
        (lambda: export() + '"cut sh', "Line 5 has a quote"),
        (lambda: export() + '"ann,,x,y\nbob",,x,y\n', "Line 5 has a quote"),
        (lambda: export() + "x" * 200_000, "Line 5 is longer"),
        (lambda: export().encode() + b"\xe5\xbc,,,\n", "Line 5 is not valid UTF-8"),
        (lambda: export().encode("utf-16")[:-1], "Line 4 is not valid UTF-16"),
    ],
)
def test_a_bad_file_names_its_cause_and_imports_nobody(site, run_import, content, cause):
    [line] = run_import(content(), status=1).stderr.splitlines()

    assert cause in line
    assert not accounts_of(site)


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.sampled_from(sorted(LAYOUTS)),
    st.lists(st.sampled_from([*(bytes([b]) for b in b',,,"\\\n\r\0a1'), b"\xd5\xc5", b"&#0;"])),
)
def test_any_bytes_are_read_or_refused(tmp_path, forum, pieces):
    path = tmp_path / "members.csv"
    path.write_bytes(b"username,email,password,salt,banned\n" + b"".join(pieces))
    try:
        with decoding.opened(path, None) as file:
            rows = [row for batch in Table(file, LAYOUTS[forum]).batches() for row in batch]
    except BadFile:
        return
    for row in rows:
        read = members.read(row, forum, "utf-8", b"key")
        assert (read.outcome, bool(read.notes), "\0" in read.username) == ("skipped", True, False)
