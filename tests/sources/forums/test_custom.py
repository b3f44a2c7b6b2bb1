"""Any forum, by a query."""

from types import SimpleNamespace

import pytest
from sqlalchemy import NullPool, create_engine

from services.sources.forums import diagnosis
from tests.sources.forums.boards import MyBB
from tests.support.php import forum_hash
from tests.support.site import PASSWORD
from tests.support.stores import POSTGRES_URL, empty_stores

QUERY = """
    SELECT n AS id, nick AS username, mail AS email, pw AS password, salt, blocked AS banned,
        mail LIKE '%@example.com' AS email_verified, 'staff, {a}:b' AS group_names
    FROM people -- :not a parameter
;"""


@pytest.fixture(params=["mysql", "sqlite", *(["postgresql"] if POSTGRES_URL else [])])
def custom(request, tmp_path, configure):
    with empty_stores(3) as stores:
        if request.param == "mysql":
            board = MyBB(request.getfixturevalue("mariadb"))
            url, run = board.url, board.run
        else:
            url = f"sqlite:///{tmp_path}/my forum#1.db"
            url = stores["database_url"] if request.param == "postgresql" else url
            engine = create_engine(url.replace("ql:", "ql+psycopg:"), poolclass=NullPool)

            def run(sql):
                with engine.begin() as link:
                    link.exec_driver_sql(sql)

        def use(**changes):
            given = {"kind": "custom", "url": url, "query": QUERY, "hash_scheme": "md5-md5-salt"}
            configure(forum=given | changes)

        stored, salt = forum_hash("md5-md5-salt", PASSWORD)
        run("CREATE TABLE people (n int, nick text, mail text, pw text, salt text, blocked text)")
        run(f"INSERT INTO people VALUES (1, 'Carol', 'c@example.com', '{stored}', '{salt}', 'N')")
        use()
        yield SimpleNamespace(run=run, use=use)


def problems(site):
    with site.context():
        return " ".join(f"{it.what} {it.fix}" for it in diagnosis.check(site.forum) if not it.ok)


def test_sign_in_groups_and_ban(site, custom):
    custom.use(admin_groups=["staff"])
    carol = site.member("carol")
    assert (site.attempt("C@example.com"), site.attempt("carol", "wrong")) == (303, 400)
    user = site.account_of(1)
    assert (user.groups, user.email_verified, user.is_admin) == (["staff", "{a}:b"], True, True)
    site.recheck()
    assert carol.is_signed_in
    custom.run("UPDATE people SET blocked = 'Y'")
    site.recheck()
    assert not carol.is_signed_in


def test_four_columns_are_enough(site, custom):
    custom.run(f"UPDATE people SET pw = '{forum_hash('bcrypt', PASSWORD).stored}'")
    query = "SELECT n AS id, nick AS username, NULL AS email, pw AS password FROM people"
    custom.use(query=query, hash_scheme="bcrypt")
    site.member("carol")
    assert (site.account_of(1).email, site.account_of(1).email_verified) == (None, False)


def test_a_name_that_the_database_cannot_hold_is_no_outage(site, custom):
    if "postgresql" in site.forum.url:
        custom.use(url=f"{site.forum.url}?client_encoding=latin1")
    elif site.forum.is_mysql:
        custom.run("ALTER TABLE people CONVERT TO CHARACTER SET utf8mb3")
    assert (site.attempt("😀@example.com"), site.attempt("carol")) == (400, 303)


def test_the_doctor_explains_a_bad_query_or_scheme(site, custom):
    # The tests' PostgreSQL user owns the server.
    assert ("can write" in problems(site)) == ("postgresql" in site.forum.url)
    custom.use(hash_scheme="bcrypt")
    assert "0 of the newest 1 password hashes" in problems(site)
    assert "md5-md5-salt" in problems(site)
    custom.use(query="SELECT n AS id, nick AS username, mail AS email FROM people")
    assert "no such column: password" in problems(site)
    assert site.attempt("carol") == 503
    custom.use(query="SELECT nonsense")
    assert "forum.query fails" in problems(site)
