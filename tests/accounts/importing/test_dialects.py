"""Files as MariaDB, its client, phpMyAdmin and spreadsheets write them."""

import csv
import tracemalloc

import pytest

from tests.accounts.importing import manual
from tests.accounts.importing.exports import HEADER, accounts_of, as_csv, member, signs_in
from tests.sources.forums.boards import Discuz, MyBB, XenForo
from tests.support.site import PASSWORD

QUERY = "SELECT username, email, password, salt, notepad, usergroup FROM mybb_users ORDER BY uid"
LAST = "SELECT username, email, password, salt, usergroup, notepad FROM mybb_users ORDER BY uid"
COLUMNS = "--columns=username,email,password,salt,,usergroup"
# Names and their notepads. A file with only one oddity gives the least to go by.
PEOPLE = {
    "a name in quotes": {'"Ace"': "", "Ace": None},
    "words in quotes": {'"The Ace"': "", '"Lee, Ann"': "", '"王"': ""},
    "a notepad that opens a quote": {"ann": '"To be', "bob": ""},
    "a later one that closes it": {"ann": '"To be', "bob": "", "cat": 'or not"'},
    "a quote that a notepad closes": {'"ann': 'or not"'},
    "a backslash": {"back\\slash": ""},
    "what looks like an escape": {"dom\\nick": "", "a\\tom": ""},
    "lines": {"ann": 'one\r\n\r\n"two\nthree\rfour\n', "bob": "\n", "cat": ""},
    "everything": {
        '"Ace"': '"a" b',
        '"""Ace"""': "C:\\new\\",
        '="Ace"': None,
        'Ann "A", Lee;|': 'a, "b"\r\nc\0',
        "two\\\\back\\": "\\N",
        "NULL": "NULL",
        "张三": "",
    },
}
OUTFILES = {
    "tabs": "",
    "commas": "FIELDS TERMINATED BY ','",
    "enclosed": """FIELDS TERMINATED BY ',' ENCLOSED BY '"'""",
    "enclosed tabs": """FIELDS ENCLOSED BY '"'""",
    "for Windows": """FIELDS TERMINATED BY ';' OPTIONALLY ENCLOSED BY '"'
        LINES TERMINATED BY '\\r\\n'""",
}


@pytest.fixture
def board(mariadb):
    board = MyBB(mariadb)
    board.run("ALTER TABLE mybb_users ADD notepad text")
    return board


def fill(board, people):
    for uid, (name, notepad) in enumerate(people.items(), 1):
        board.update(board.add(uid, name), notepad=notepad)
    board.ban(board.add(99, "banned"))


def assert_imported(site, people):
    accounts = accounts_of(site)
    assert not accounts.pop("banned").is_active
    assert {name: user.email for name, user in accounts.items()} == {
        name: f"member{uid}@example.com" for uid, name in enumerate(people, 1)
    }
    assert signs_in(site, next(iter(people)), PASSWORD)


def outfile(board, folder, query, options=""):
    board.run(f"{query} INTO OUTFILE '{folder}/outfile' CHARACTER SET utf8mb4 {options}")
    return (folder / "outfile").read_bytes()


def phpmyadmin(board, query):
    """It writes NULL and empty text bare, and all else in quotes."""

    def cell(value):
        return "NULL" if value is None else value and '"{}"'.format(value.replace('"', '""'))

    rows = ([value if value is None else str(value) for value in row] for row in board.run(query))
    return "".join(",".join(map(cell, row)) + "\n" for row in rows)


@pytest.mark.parametrize("case", PEOPLE)
@pytest.mark.parametrize("options", [[], ["--raw"]], ids=["batch", "raw"])
@pytest.mark.parametrize("query", [QUERY, LAST], ids=["middle", "last"])
def test_the_clients_output(site, run_import, board, case, options, query):
    fill(board, PEOPLE[case])

    run_import(manual.export(board, query, *options), forum="mybb")

    assert_imported(site, PEOPLE[case])


@pytest.mark.parametrize(("options", "given"), [(["--table"], []), (["-N"], [COLUMNS])])
def test_the_clients_table_and_its_rows_alone(site, run_import, board, options, given):
    fill(board, people := {'"Ace"': '"To be', "back\\slash": ""})

    run_import(manual.export(board, QUERY, *options), *given, forum="mybb")

    assert_imported(site, people)


def test_a_raw_tab_is_harmless_only_after_the_columns_that_are_read(site, run_import, board):
    fill(board, people := {"ann": "a\t2"})

    shifted = run_import(manual.export(board, QUERY, "--raw"), forum="mybb", status=3)
    assert "Line 2: Skipped. The row does not have as many cells" in shifted.stdout
    run_import(manual.export(board, LAST, "--raw"), forum="mybb")

    assert_imported(site, people)


def test_the_clients_output_as_windows_saves_it(site, run_import, board):
    fill(board, people := {'"Ace"': '"To be\r\nor\tnot', "back\\slash": ""})
    saved = manual.export(board, QUERY).decode().replace("\n", "\r\n").encode("utf-16")

    run_import(saved, forum="mybb")

    assert_imported(site, people)


@pytest.mark.parametrize("case", ["a backslash", "lines", "everything"])
@pytest.mark.parametrize("way", OUTFILES)
def test_into_outfile(site, run_import, board, tmp_path, way, case):
    fill(board, people := PEOPLE[case] | {"tab": "a\tb" if case == "everything" else None})

    run_import(outfile(board, tmp_path, QUERY, OUTFILES[way]), COLUMNS, forum="mybb")

    assert_imported(site, people)


def test_into_outfile_with_a_blob(site, run_import, mariadb, tmp_path):
    (board := XenForo(mariadb)).add(1, "ann")
    query = "SELECT username, data FROM xf_user JOIN xf_user_authenticate USING (user_id)"
    saved = outfile(board, tmp_path, query, OUTFILES["enclosed"])

    run_import(saved, "--columns=username,data", forum="xenforo")

    assert signs_in(site, "ann", PASSWORD)


@pytest.mark.parametrize("case", ["a name in quotes", "what looks like an escape", "lines"])
def test_phpmyadmins_csv(site, run_import, board, case):
    fill(board, people := PEOPLE[case] | {"ends in\\": 'a, "b"'})

    run_import(phpmyadmin(board, QUERY), COLUMNS, forum="mybb")

    assert_imported(site, people)


def test_only_the_first_columns_need_names(site, run_import, board):
    fill(board, people := PEOPLE["lines"])
    table = phpmyadmin(board, "SELECT * FROM mybb_users")
    first = "--columns=uid, User Name,password,salt,email,usergroup"

    refused = run_import(table, first, forum="mybb", status=1).stderr
    assert "have 15 cells, and --columns names 6. Name them all, or end it with ,..." in refused
    run_import(table, f"{first},...", forum="mybb")

    assert_imported(site, people)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "name its columns in order with --columns"),
        (["--columns=username,email,pw,salt"], "--columns names no password hash column"),
        (["--columns=username,email,password,password"], "two password hash columns"),
        (["--columns=uid,username,email,password,salt"], "have 4 cells, and --columns names 5"),
    ],
)
def test_a_file_with_no_header_needs_the_right_columns(site, run_import, options, cause):
    headless = as_csv(member("ann")).partition("\n")[2]

    assert cause in run_import(headless, *options, status=1).stderr
    assert not accounts_of(site)


def test_named_columns_take_the_place_of_a_header(site, run_import):
    run_import(as_csv(member("ann")), "--columns=username,,password,salt")

    assert accounts_of(site)["ann"].email is None


def test_the_wrong_table_points_to_the_right_one(run_import, mariadb):
    (board := Discuz(mariadb)).add(1, "ann")
    board.run("UPDATE pre_common_member SET password = MD5(RAND())")
    table = manual.export(board, "SELECT * FROM pre_common_member")
    both = "SELECT * FROM pre_common_member JOIN pre_ucenter_members USING (uid, username, email)"

    assert "pre_ucenter_members" in run_import(table, status=3).stdout
    assert "pre_ucenter_members" in run_import(table.partition(b"\n")[2], status=1).stderr
    assert "pre_ucenter_members" in run_import(manual.export(board, both), status=1).stderr
    xf_user = manual.export(XenForo(mariadb), "SELECT 'ann' AS username, '' AS email")
    assert "xf_user_authenticate" in run_import(xf_user, forum="xenforo", status=1).stderr


@pytest.mark.parametrize(
    ("names", "note", "options"),
    [
        (['"Ace"', "back\\\\slash"], "", {}),
        (['"Ace"'], "C:\\", {}),
        (["ann"], "one\ntwo\tthree", {"lineterminator": "\n"}),
        (["Ace", "back\\\\slash"], "", {"quoting": csv.QUOTE_ALL, "lineterminator": "\n"}),
    ],
)
def test_a_spreadsheets_tabs_keep_its_rules(site, run_import, names, note, options):
    rows = [[*member(name, ""), note] for name in names]

    run_import(as_csv(*rows, header=[*HEADER, "note"], delimiter="\t", **options))

    assert set(accounts_of(site)) == set(names)


def test_short_rows_are_not_taken_for_pieces_of_one(site, run_import):
    rows = [[*member(name), "note"] for name in ("ann", "bob", "cat")]
    text = as_csv(*rows, header=[*HEADER, *"abcde"], delimiter="\t")

    result = run_import(text + ",".join(member("dan")) + "\n" + "cut sh", status=3)

    assert set(accounts_of(site)) == {"ann", "bob", "cat"}
    assert "Skipped: 2" in result.stdout


@pytest.mark.parametrize(
    ("cell", "end", "guessed", "dialect", "told"),
    [
        ('"Lee, Ann"', "\r\n", "Lee, Ann", "mysql", '"Lee, Ann"'),
        ('"Ann Lee"', "\n", '"Ann Lee"', "csv", "Ann Lee"),
        ("a\\\\b", "\n", "a\\b", "mysql-raw", "a\\\\b"),
    ],
)
def test_a_guess_is_announced_and_can_be_overruled(
    site, run_import, cell, end, guessed, dialect, told
):
    text = "\t".join(HEADER) + end + "\t".join(member(cell, "")) + end

    assert "give its --dialect" in run_import(text).stderr
    assert "--dialect" not in run_import(text, f"--dialect={dialect}").stderr
    assert set(accounts_of(site)) == {guessed, told}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: as_csv() + '"a\n",' * 300_000, "The row from line 2 is longer than 1,048,576"),
        (lambda: as_csv(header=[*HEADER, *"x" * 5000]), "more than 4,096 columns"),
    ],
)
def test_an_endless_row_is_refused(run_import, text, cause):
    assert cause in run_import(text(), status=1).stderr


@pytest.mark.slow
def test_long_cells_take_little_memory(run_import):
    text = as_csv(*[member("x" * 20_000, "y" * 20_000)] * 1000).encode()

    tracemalloc.start()
    try:
        result = run_import(text, status=3)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

    assert result.stdout.count("The name is longer than 120") == 1000
    assert peak < len(text) / 3
