import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from paifang import apps
from paifang.cli import cli
from tests.sources.forums.kbs.bbs import Bbs
from tests.support.site import NO_PKCE, App

PASSWORD = "secret123"
# Before the dumps' rows were made, and after.
EARLY, LATE = 1_300_000_000, 1_500_000_000
UIDS = {"SYSOP": 1, "Alice": 2, "bob": 3, "carol": 4, "dave": 5, "erin": 6}
CLIENTS = {
    "reader": ("pw4reader", "https://reader.example/cb"),
    "0": ("0", "http://web.example/bbs"),
    "portal": ("a-long-secret-of-the-portal", "https://portal.example/bbs/token"),
    "nosecret": ("", "http://localhost:5000/cb"),
    "orphan": ("pw4orphan", "displaycode"),
}


class Classic(App):
    """A client as pybbs has them: no PKCE, and its token requests by GET."""

    def authorize_url(self, path="/auth/auth", **parameters):
        return super().authorize_url(path, **NO_PKCE | parameters)

    def get_token(self, status=200, **parameters):
        sent = {"client_id": self.client_id, "client_secret": self.secret, **parameters}
        return self.http.get("/auth/token", sent, status=status).json

    def exchange(self, code, **parameters):
        return self.get_token(grant_type="authorization_code", code=code, **parameters)

    def renew(self, token, **parameters):
        return self.get_token(grant_type="refresh_token", refresh_token=token, **parameters)

    def is_refused(self, token):
        return self.renew(token, status=400)["error"] == "invalid_grant"


class Pybbs:
    """The BBS of the dumps. Since then carol was banned, dave left, and frank got erin's slot."""

    def __init__(self, site, folder):
        self.site, self.folder, self.bbs = site, folder, Bbs(folder)
        for name in ("SYSOP", "Alice", "bob"):
            self.seat(name)
        self.seat("carol", userlevel=0x1E)
        self.seat("frank", uid=UIDS["erin"], firstlogin=LATE)
        for name in ("clients", "auth"):
            self.sql(name, Path(__file__).with_name(f"{name}.sql").read_text(), is_script=True)

    def seat(self, name, **fields):
        self.bbs.add(name, PASSWORD, **{"uid": UIDS.get(name), "firstlogin": EARLY, **fields})

    def sql(self, name, statement, *values, is_script=False):
        with closing(sqlite3.connect(self.folder / f"{name}.db")) as file, file:
            if is_script:
                return file.executescript(f"PRAGMA synchronous = OFF; {statement}")
            file.execute("PRAGMA synchronous = OFF")
            return file.execute(statement, values).fetchall()

    def set(self, client_id, **cells):
        for column, value in cells.items():
            self.sql("clients", f"UPDATE clients SET {column} = ? WHERE id = ?", value, client_id)

    def token(self, name, client_id):
        query = "SELECT id FROM refreshments WHERE uid = ? AND client_id = ?"
        return self.sql("auth", query, UIDS[name], client_id)[0][0]

    def issue(self, name, client_id, value="N" * 128, created="2018-01-01 00:00:00", scopes="bbs"):
        row = value, UIDS.get(name, name), created, client_id, scopes
        self.sql("auth", "INSERT INTO refreshments VALUES (?, ?, ?, ?, '', '', '', ?)", *row)
        return value

    def run(self, *options, file="clients.db", status=3):
        arguments = ["app", "import", str(self.folder / file), "--format=pybbs", *options]
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output.replace("Writing...\n", "")

    def app(self, client_id):
        return Classic(self.site.http, client_id, *CLIENTS[client_id])

    def member(self, name):
        browser = self.site.browser()
        assert browser.sign_in(name, PASSWORD).status_int == 303
        return browser


@pytest.fixture
def pybbs(site, configure, tmp_path, monkeypatch):
    monkeypatch.setattr(apps, "instance_context", site.context)
    pybbs = Pybbs(site, tmp_path)
    configure(forum=pybbs.bbs.settings)
    return pybbs


@pytest.fixture
def imported(pybbs):
    pybbs.run()
    return pybbs
