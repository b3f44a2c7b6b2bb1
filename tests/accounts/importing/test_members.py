"""What becomes of each row."""

import pytest
from sqlalchemy import select, update

from core import passwords
from models import AuditEvent, User
from tests.accounts.importing.exports import (
    HEADER,
    OLD_PASSWORD,
    accounts_of,
    as_csv,
    member,
    signs_in,
)
from tests.support.php import forum_hash
from tests.support.site import PASSWORD

OWN_HEADERS = {
    "discuz": HEADER,
    "phpbb": ["username", "user_email", "user_password", "user_passwd_salt"],
    "flarum": ["username", "email", "password", "bio"],
    "xenforo": ["username", "email", "data", "scheme_class"],
    "mybb": HEADER,
    "hustoj": ["user_id", "email", "password", "nick"],
}


@pytest.mark.real_hashing
@pytest.mark.parametrize("forum", OWN_HEADERS)
def test_a_member_signs_in_with_the_old_password_which_is_then_upgraded(site, run_import, forum):
    result = run_import(as_csv(member("ann", recipe=forum), header=OWN_HEADERS[forum]), forum=forum)

    assert "Imported: 1\n" in result.stdout
    assert "no column for bans" in result.stdout
    assert not signs_in(site, "ann", "wrong")
    assert accounts_of(site)["ann"].password_hash.startswith("$forum$")
    assert signs_in(site, "ann")
    ann = accounts_of(site)["ann"]
    assert ann.password_hash.startswith("$argon2id$v=19$m=19456,")
    assert (ann.account_type, ann.groups, ann.email_verified) == ("user", [], False)
    assert signs_in(site, "ann@example.com")


def test_the_old_hash_is_checked_against_the_password_as_typed(site, run_import):
    run_import(as_csv(["ann", "", *forum_hash("discuz", "密码１２３", "gbk")]))

    assert not signs_in(site, "ann", "密码123")
    assert signs_in(site, "ann", "密码１２３")


def test_a_forum_in_another_charset(site, run_import):
    row = ["ann", "", *forum_hash("mybb", "密碼", "big5")]
    assert "Name an encoding" in run_import(as_csv(row), "--charset=hex", status=2).stderr
    run_import(as_csv(row), "--charset=big5", forum="mybb")

    assert signs_in(site, "ann", "密碼")


def test_an_old_hash_costs_no_less_than_an_unknown_account(site, run_import, monkeypatch):
    run_import(as_csv(member("ann")))
    hashed = []
    monkeypatch.setattr(passwords, "hash_password", hashed.append)

    signs_in(site, "ann", "one")
    signs_in(site, "nobody", "two")

    assert hashed == ["one", "two"]


@pytest.mark.parametrize(
    "name", ["Ann Lee", "[AFK]o'neil", "ann@home", "x" * 120, "NULL", "007", "👨\u200d🔬"]
)
def test_a_name_that_sign_up_refuses_is_kept(site, run_import, name):
    run_import(as_csv(member(name, "")))

    assert list(accounts_of(site)) == [name]
    assert signs_in(site, name)


def test_a_name_cannot_shadow_an_email(site, run_import):
    site.create_account("alice")
    run_import(as_csv(member("alice@example.com", "")))

    assert signs_in(site, "alice@example.com", PASSWORD)


def test_phpbb_names_are_unescaped_once_and_stay_text(site, run_import):
    row = member("&lt;b&gt; &amp;amp; &copy", "", "phpbb")
    run_import(as_csv(row), forum="phpbb")

    browser = site.browser()
    browser.sign_in("<b> &amp; &copy", OLD_PASSWORD)
    assert "&lt;b&gt; &amp;amp; &amp;copy" in browser.visit("/res/clients.html").text


def test_each_problem_is_reported_by_line_and_the_rest_is_imported(site, run_import):
    site.create_account("alice")
    stored, salt = forum_hash("discuz", OLD_PASSWORD)
    rows = [
        member("ann"),
        member("ANN", "spare@example.com"),
        member("bob", "Ann@example.com"),
        member("Alice", "other@example.com"),
        member("cat", "alice@example.com"),
        member("dan", "not an email"),
        member("al\u200bice", ""),
        member("e\x1b[2J", ""),
        member("???", ""),
        member("", ""),
        member("x" * 121, ""),
        ["fay", "", "NULL", ""],
        ["gus", "", stored[:-1], salt],
        ["hal", "", stored, "\\N"],
        ["ivy", "", stored, "1.2E+05"],
        ["jon", "", stored, "abc"],
        [stored, "", "kim", salt],
        [*member("lee"), "more"],
        ["max", "", "[BLOB - 83 B]", ""],
        member("ned", "spare@example.com"),
        member("oli", "NULL"),
    ]

    result = run_import(as_csv(*rows), status=3)

    expected = [
        "Line 3 (ANN): Skipped. Line 2 has the same name.",
        "Line 4 (bob): Line 2 has the same email",
        "Line 5 (Alice): Skipped. Another account has this name.",
        "Line 6 (cat): Another account has this email",
        "Line 7 (dan): The email is not valid",
        "Line 8 (alice): Skipped. Line 5 has the same name.",
        "Line 9: Skipped. The name holds control characters.",
        "Line 10: Skipped. The name was lost to a wrong encoding.",
        "Line 11: Skipped. The name is empty.",
        "Line 12: Skipped. The name is longer than 120",
        "Line 13 (fay): Skipped. The member has no password.",
        "Line 14 (gus): Skipped. The password hash is not one that discuz makes",
        "Line 15 (hal): Skipped. The hash needs a salt",
        "Line 16 (ivy): Skipped. A spreadsheet has rounded",
        "Line 17 (jon): Skipped. The salt should have 6 characters.",
        "Line 18: Skipped. The password hash is not one",
        "Line 19: Skipped. The row does not have as many cells",
        "Line 20 (max): Skipped. The export left out the hash",
        "The file has no column for bans",
        "Imported: 6",
        "  of them with no email: 4",
        "Skipped: 15",
    ]
    lines = result.stdout.splitlines()
    assert [line[: len(start)] for line, start in zip(lines, expected, strict=True)] == expected
    assert stored[:16] not in result.output
    assert salt not in result.output
    assert {name: user.email for name, user in accounts_of(site).items()} == {
        "alice": "alice@example.com",
        "ann": "ann@example.com",
        "ned": "spare@example.com",
        **dict.fromkeys(["bob", "cat", "dan", "oli"]),
    }
    assert signs_in(site, "alice", PASSWORD)
    [event] = site.rows(select(AuditEvent).where(AuditEvent.action == "account.imported"))
    assert event.details == {"format": "discuz", "accounts": 6, "skipped": 15}


@pytest.mark.parametrize(
    ("forum", "column", "allowed", "refused"),
    [
        ("discuz", "groupid", "10.0", "5"),
        ("discuz", "status", "0", "-1"),
        ("discuz", "freeze", "0", "2"),
        ("phpbb", "user_type", "3", "1"),
        ("phpbb", "banned", "FALSE", "TRUE"),
        ("phpbb", "banned", "0.0", "1.0"),
        ("flarum", "is_email_confirmed", "1", "0"),
        ("flarum", "suspended_until", "2001-01-01 10:00:00", "2999/1/1 0:00"),
        ("flarum", "suspended_until", "NULL", "2999-01-01"),
        ("xenforo", "is_banned", "0", "1"),
        ("xenforo", "user_state", "email_bounce", "moderated"),
        ("mybb", "usergroup", "4", "7"),
        ("hustoj", "defunct", "N", "Y"),
        ("hustoj", "expiry_date", "2999-01-01", "2001-01-01"),
    ],
)
def test_a_banned_or_inactive_member_is_disabled(site, run_import, forum, column, allowed, refused):
    rows = [[*member("ann", recipe=forum), allowed], [*member("bob", recipe=forum), refused]]

    result = run_import(as_csv(*rows, header=[*HEADER, column]), forum=forum)

    assert "of them disabled: 1" in result.stdout
    assert signs_in(site, "ann")
    assert not signs_in(site, "bob")
    assert not accounts_of(site)["ann"].is_admin


def test_an_unclear_or_missing_ban_lets_nobody_in(site, run_import):
    rows = [[*member("ann", recipe="flarum"), "01/02/2999"], member("bob", recipe="flarum")]

    result = run_import(
        as_csv(*rows, header=[*HEADER, "suspended_until"]), forum="flarum", status=3
    )

    assert "suspended_until is unclear" in result.stdout
    assert not accounts_of(site)


def test_phpbbs_bots_are_left_out(site, run_import):
    result = run_import("username,user_password,user_type\nGoogle [Bot],,2\n", forum="phpbb")

    assert result.stdout == "Imported: 0\nBots and guests left out: 1\n"
    assert not accounts_of(site)


def test_a_dry_run_reports_the_same_and_changes_nothing(site, run_import):
    export = as_csv(member("ann"), member("Ann"))

    dry = run_import(export, "--dry-run", status=3).stdout

    assert not accounts_of(site)
    assert not site.audited()
    real = run_import(export, status=3).stdout
    assert dry.startswith(real.replace("Imported", "Would import"))


def test_a_repeat_adds_new_members_and_changes_nobody(site, run_import):
    rows = [member("ann"), member("bob", "ann@example.com")]
    run_import(as_csv(*rows, member("cat")))
    site.execute(
        update(User)
        .where(User.username == "ann")
        .values(
            username="anna", username_key="anna", password_hash=passwords.hash_password(PASSWORD)
        )
    )
    # Cat has changed her password on the forum since.
    later = as_csv(*rows, member("cat", salt="abcdef"), member("dan"))
    before = {name: user.password_hash for name, user in accounts_of(site).items()}

    assert run_import(later).stdout.endswith("Imported: 1\nAlready here: 3\n")
    assert run_import(later).stdout == "Imported: 0\nAlready here: 4\n"

    after = {name: user.password_hash for name, user in accounts_of(site).items()}
    assert after.pop("dan")
    assert after == before
    assert site.audited() == ["account.imported"] * 2


def test_a_live_forum_account_of_the_same_name_is_pointed_out(site, run_import):
    site.create_account("ann")
    site.execute(update(User).values(source="forum", source_id="1"))

    assert "Line 2 (ann): A live forum account" in run_import(as_csv(member("ann"))).stdout
    assert len(site.rows(select(User))) == 2
