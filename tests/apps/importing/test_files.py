"""What the report says of each row, and of files that are not as pybbs leaves them."""

import time
from itertools import product

import pytest
from sqlalchemy import select

from core.text import is_plain_line
from models import Client, Token, User
from services import tokens
from tests.apps.importing.conftest import CLIENTS, PASSWORD, UIDS

REPORT = """\
Row 2 (reader): New, owned by Alice. New refresh tokens: 2.
  Its secret is short. It works, but its owner should rotate it.
Row 3 (0): New, owned by Alice.
  Redirect URI 1 becomes https://. If web.example has no HTTPS, set allow_http_redirects before you import.
  Its secret is short. It works, but its owner should rotate it.
Row 4 (portal): New, owned by bob. New refresh tokens: 1.
  Its logo is left out, since it is not a full web address.
  It keeps only the scopes bbs and auth. A request for another is refused.
Row 5 (nosecret): New, owned by bob. New refresh tokens: 1.
  It has no secret, so it gets no code until it sends a secret or uses PKCE.
Row 6 (orphan): New. New refresh tokens: 1.
  It has no owner, and goes to "Former BBS members". The member's account no longer exists.
  Its secret is short. It works, but its owner should rotate it.
Row 7 (my app): Skipped. A client ID has up to 64 ASCII letters, digits and _ . -, and starts with a letter or digit.
Row 8 (unticked): Skipped. Its response and grant types let nobody sign in, at pybbs either.
Refresh tokens (reader): Skipped 1. The member is banned or disabled.
Refresh tokens (reader): Skipped 1. The member's account no longer exists.
Refresh tokens (reader): Skipped 1. The member's slot has gone to someone else.
Refresh tokens (removed): Skipped 1. The app is not imported.
Apps imported: 5
  pybbs' own, left out: 1
  skipped: 2
Refresh tokens imported: 5
  skipped: 4
"""  # noqa: E501


def stored(site, client_id):
    [client] = site.rows(select(Client).filter_by(client_id=client_id))
    return client


def test_the_report(site, pybbs):
    assert pybbs.run("--timezone=Asia/Shanghai") == REPORT

    for name in ("carol", "dave", "erin"):
        assert pybbs.app("reader").is_refused(pybbs.token(name, "reader"))
    assert sorted(site.rows(select(User.username))) == ["Alice", "bob"]
    portal = stored(site, "portal")
    assert portal.grant_types == ["authorization_code", "refresh_token"]
    assert (portal.confidential, portal.verified_at, portal.description) == (True, None, "")


def test_clients_alone_and_tokens_from_elsewhere(site, pybbs):
    pybbs.sql("clients", "DELETE FROM clients WHERE id IN ('my app', 'unticked')")
    moved = (pybbs.folder / "auth.db").rename(pybbs.folder / "令牌 ?#%.db")

    assert "No auth.db is beside the file" in pybbs.run(status=0)
    assert site.rows(select(Token)) == []

    assert "Refresh tokens imported: 5" in pybbs.run("--tokens", str(moved))


def test_a_bbs_that_never_issued_a_refresh_token(pybbs):
    pybbs.sql("auth", "DROP TABLE refreshments")

    assert "Refresh tokens imported: 0\n" in pybbs.run()


def test_files_from_before_scopes(pybbs):
    for name, table in (("clients", "clients"), ("auth", "refreshments")):
        columns = pybbs.sql(name, "SELECT name FROM pragma_table_info(?)", table)[:-1]
        kept = ", ".join(column for (column,) in columns)
        script = f"CREATE TABLE old AS SELECT {kept} FROM {table}; DROP TABLE {table};"
        pybbs.sql(name, f"{script} ALTER TABLE old RENAME TO {table}", is_script=True)

    pybbs.run()

    assert pybbs.app("portal").renew(pybbs.token("Alice", "portal"))["scope"] == "bbs auth profile"


def test_wrong_files(site, pybbs):
    whole = (pybbs.folder / "clients.db").read_bytes()
    (pybbs.folder / "cut").write_bytes(whole[:4200])
    (pybbs.folder / "page").write_bytes(whole[:4096])
    (pybbs.folder / "dump").write_text("CREATE TABLE clients(id text);\n" * 9)
    (pybbs.folder / "empty").touch()
    pybbs.sql("other", "CREATE TABLE clients(id text, secret text)")

    for name, cause in {
        "auth.db": "has no table `clients`",
        "empty": "has no table `clients`",
        "dump": "it is not an SQLite file",
        ".PASSWDS": "it is not an SQLite file",
        "cut": "it is damaged or cut short",
        "page": "it is damaged or cut short",
        "other.db": "is not pybbs': it lacks name, user,",
    }.items():
        assert cause in pybbs.run(file=name, status=1)
    assert "so it is no auth.db" in pybbs.run(f"--tokens={pybbs.folder}/clients.db", status=1)
    assert "does not exist" in pybbs.run(file="missing", status=2)
    assert "such as Asia/Shanghai" in pybbs.run("--timezone=Beijing", status=2)
    assert site.rows(select(Client)) == []


def test_no_bbs_or_a_broken_one_imports_nothing(site, pybbs, configure):
    pybbs.bbs.file.write_bytes(b"not a table of users" * 99)
    assert ".PASSWDS" in pybbs.run(status=1)

    configure(forum=None)
    assert "Connect the BBS first" in pybbs.run(status=1)

    assert site.rows(select(Client)) == []


def test_the_first_of_two_rows_counts(pybbs):
    pybbs.set("orphan", id="reader")
    old = pybbs.issue("Alice", "reader", pybbs.token("bob", "reader"), "2017-01-01 00:00:00")

    report = pybbs.run()

    assert "Row 6 (reader): Skipped. Row 2 has the same ID" in report
    assert "Skipped 1. Another row has the same token." in report
    pybbs.app("reader").renew(old, client_secret=CLIENTS["orphan"][0], status=401)
    pybbs.app("reader").renew(old)


def test_text_of_any_kind(site, pybbs):
    pybbs.set("reader", name="阅读器".encode("gbk"), description="看\n帖\0\x1b[2J", website=b"\xff")
    pybbs.set("portal", name="长" * 500, description=b"\xff\xff")
    pybbs.set("my app", id="\x1b]0;x\x07\u202e\n" + "x" * 500)
    pybbs.set("unticked", id=None)
    pybbs.set("orphan", redirect_uri="https://me:hunter2@a.example/,\x1b[2J,a.example/cb,app://x/")
    pybbs.issue("bob", "\x9b2J\r")

    report = pybbs.run()

    assert all(is_plain_line(line) and len(line) < 200 for line in report.split("\n"))
    assert "hunter2" not in report
    assert "Row 8 (no ID): Skipped." in report
    reader = stored(site, "reader")
    assert (reader.name, reader.description) == ("阅读器", "看 帖\ufffd\ufffd[2J")
    assert stored(site, "portal").name == "长" * 100
    assert stored(site, "orphan").redirect_uris == ["app://x/"]


def test_no_cell_crashes_it(pybbs):
    for name, table in (("clients", "clients"), ("auth", "refreshments")):
        [row] = pybbs.sql(name, f"SELECT * FROM {table} WHERE rowid = 2")
        insert = f"INSERT INTO {table} VALUES ({','.join('?' * len(row))})"
        odd_cells = product(range(len(row)), [None, "", b"\xff\0", -1.5, 2**62])
        for number, (place, value) in enumerate(odd_cells):
            cells = [f"{number:040}", *row[1:]]
            cells[place] = value
            pybbs.sql(name, insert, *cells)

    pybbs.run()

    pybbs.app("reader").renew(pybbs.token("bob", "reader"))


def test_what_is_said_of_a_client(pybbs):
    file = pybbs.folder / "clients.db"
    original = file.read_bytes()
    for cells, said in [
        ({"secret": "密".encode("gbk")}, "Skipped. Its secret is not UTF-8"),
        ({"secret": None}, "Skipped 5. pybbs does not let the app refresh."),
        ({"grant_type": "authorization_code"}, "Skipped 5. pybbs does not let the app refresh."),
        ({"scopes": "clientdb"}, "Skipped. It has neither the scope bbs nor auth."),
        ({"scopes": "bbs"}, "Skipped 1. It has none of the app's scopes."),
        ({"redirect_uri": "/res/a.html"}, "Skipped. It has no redirect URI that can be used."),
        ({"redirect_uri": ",".join(f"a://{n}" for n in range(22))}, "URIs from 21 on are left out"),
        ({"redirect_uri": "displaycode", "response_type": "token"}, "not work with displaycode"),
        ({"user": UIDS["erin"]}, "members\". The member's slot has gone to someone else."),
        ({"user": UIDS["carol"]}, "Its owner is banned or disabled"),
        (
            {"redirect_uri": "callback.py,cb.sh/x,a.example:80/cb"},
            "Skipped. It has no redirect URI",
        ),
        ({"created": None}, 'members". It has no date'),
    ]:
        file.write_bytes(original)
        pybbs.set("reader", **cells)

        assert said in pybbs.run("--dry-run")
        assert said not in REPORT


def test_an_id_that_an_api_trusts_is_not_taken(pybbs, configure):
    api = {"id": "api", "name": "API", "resource": "https://api.example", "service_clients": ["0"]}
    configure(apis=[api])

    assert "Row 3 (0): Skipped. Another app or an API" in pybbs.run()


def test_a_scope_of_the_sites_own_is_kept_and_pointed_out(pybbs, configure):
    configure(scopes=[{"name": "auth", "description": "Open the door"}])

    assert "This site has a scope auth already." in pybbs.run()

    assert "Open the door" in pybbs.member("bob").visit(pybbs.app("reader").authorize_url()).text


def test_an_owner_on_a_break_finds_their_app_afterwards(site, pybbs):
    pybbs.set("reader", user=UIDS["carol"])
    pybbs.run()
    assert site.browser().sign_in("carol", PASSWORD).status_int == 400
    assert pybbs.app("reader").is_refused(pybbs.token("carol", "reader"))
    pybbs.app("reader").renew(pybbs.token("bob", "reader"))

    pybbs.seat("carol")

    assert "Board Reader" in pybbs.member("carol").get("/console/apps/reader").text


@pytest.fixture
def machine_zone():
    with pytest.MonkeyPatch.context() as patch:
        yield lambda zone: (patch.setenv("TZ", zone), time.tzset())
    time.tzset()


@pytest.mark.parametrize("given", [True, False])
def test_the_zone_decides_whose_a_token_is(pybbs, machine_zone, given):
    # frank signed up at 10:40 in Shanghai.
    erins = pybbs.issue("erin", "reader", "E" * 128, "2017-07-14 10:30:00")
    franks = pybbs.issue("erin", "reader", "F" * 128, "2017-07-14 10:50:00")
    reader = pybbs.app("reader")

    machine_zone("UTC0" if given else "CST-8")
    report = pybbs.run(*["--timezone=Asia/Shanghai"] * given)

    assert ("this machine's zone, CST (UTC+0800)" in report) != given
    assert reader.is_refused(erins)
    assert reader.userinfo(reader.renew(franks)["access_token"]).json["nickname"] == "frank"


def test_only_a_members_newest_real_tokens_are_kept(pybbs, monkeypatch):
    monkeypatch.setattr(tokens, "MAX_FAMILIES_OF_GRANT", 10)
    newer = [pybbs.issue("bob", "reader", f"{number:0128}") for number in range(10)]
    short = pybbs.issue("bob", "reader", "1234")

    report = pybbs.run()

    assert "Skipped 1. The member has too many newer ones for this app." in report
    assert "Skipped 1. It is not a token that pybbs makes." in report
    reader = pybbs.app("reader")
    assert reader.is_refused(short)
    assert reader.is_refused(pybbs.token("bob", "reader"))
    reader.renew(newer[0])
