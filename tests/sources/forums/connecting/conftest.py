import re
import ssl
import uuid
from dataclasses import dataclass

import pytest

from services.site.connections import FORUM
from tests.sources.forums.boards import MyBB
from tests.support.mariadb import READER_PASSWORD, MariaDB
from tests.support.site import Browser, fill, submit

PAGE = "/admin/forum"


@dataclass
class Owner:
    """An admin who sets the forum up."""

    browser: Browser
    mariadb: MariaDB

    def enter(self, page=None, **changes):
        """Fill in the database. Returns the page that comes next."""
        fields = {"host": "127.0.0.1", "port": str(self.mariadb.port), "database": "bbs"}
        fields |= {"user": "reader", "password": READER_PASSWORD}
        page = page or self.browser.get(f"{PAGE}/database")
        return self.send(page, "database", **fields | changes)

    def paste(self, text):
        return self.send(self.browser.get(f"{PAGE}/database"), "paste", config_file=text)

    def send(self, page, form, /, **fields):
        return self.browser.follow_here(submit(page.forms[form], **fields))

    def use_reader(self, page, **fields):
        """WebTest does not find a button that stands outside its form."""
        button = page.html.select_one("#reader [name]")
        form = fill(page.forms[button["form"]], **fields)
        sent = [*form.submit_fields(), (button["name"], button["value"])]
        return self.browser.follow_here(self.browser.post(form.action, sent))

    def save(self, page=None, status=303, **fields):
        return submit((page or self.browser.get(PAGE)).forms["forum"], status, **fields)

    def check(self, page, **fields):
        return fill(page.forms["forum"], **fields).submit("check")

    def connect(self, **fields):
        return self.save(self.enter(), **fields)


def concerns(page):
    return [box["value"] for box in page.html.select("[name=accepted]")]


def names(page):
    return [name.text for name in page.html.select("#names code")]


def statements(page):
    return page.html.find(id="statements").text.splitlines()


def offered_password(page):
    return re.search("IDENTIFIED BY '(.*)'", statements(page)[0])[1]


@pytest.fixture(autouse=True)
def _no_system_certificates(monkeypatch):
    """PyMySQL loads them for each connection, which is slow, and checks nothing against them."""
    monkeypatch.setattr(ssl.SSLContext, "set_default_verify_paths", lambda _context: None)


@pytest.fixture
def owner(admin, mariadb):
    return Owner(admin, mariadb)


@pytest.fixture
def board(mariadb):
    """A MyBB that the site has not been told of."""
    board = MyBB(mariadb)
    board.add(1, "carol")
    return board


@pytest.fixture
def saved(site):
    def read():
        with site.context():
            return FORUM.current()

    return read


@pytest.fixture
def new_user(mariadb):
    """Makes a database user with these rights, and returns the form's fields for it."""

    def make(*rights, password="the forum's 0wn"):
        name = f"user{uuid.uuid4().hex[:8]}"
        mariadb.run(f"CREATE USER {name}@'127.0.0.1' IDENTIFIED BY %s", password)
        for right in rights:
            mariadb.run(f"GRANT {right} TO {name}@'127.0.0.1'")
        return {"user": name, "password": password}

    return make


@pytest.fixture
def other_database(mariadb):
    """Moves the tables of `bbs` to a database of this name, which `reader` may read."""
    made = []

    def move(name, like="%"):
        mariadb.run(f"CREATE OR REPLACE DATABASE `{name}`")
        made.append(name)
        for (table,) in mariadb.run("SHOW TABLES FROM bbs LIKE %s", like):
            mariadb.run(f"RENAME TABLE bbs.`{table}` TO `{name}`.`{table}`")
        mariadb.run(f"GRANT SELECT ON `{name}`.* TO reader@'127.0.0.1'")

    yield move
    for name in made:
        mariadb.run(f"REVOKE SELECT ON `{name}`.* FROM reader@'127.0.0.1'")
        mariadb.run(f"DROP DATABASE `{name}`")
