import pytest
from click.testing import CliRunner
from sqlalchemy import select

from models import User
from paifang import doctor as command
from services.sources.forums import recheck
from tests.sources.forums.boards import MyBB
from tests.support.site import PASSWORD, Site


@pytest.fixture
def use(configure):
    """Point the site at a forum."""

    def use(board, **settings):
        configure(forum={"kind": board.kind, "url": board.url, **settings})
        return board

    return use


@pytest.fixture
def board(request, mariadb, use):
    """A forum with no members: MyBB, unless the test is parametrized."""
    return use(getattr(request, "param", MyBB)(mariadb))


@pytest.fixture
def doctor(site, monkeypatch):
    """Run the command on the tests' site. Returns the lines that report a problem."""
    monkeypatch.setattr(command, "load_settings", lambda: site.app.extensions["settings"])

    def run(mark="FAIL"):
        result = CliRunner().invoke(command.doctor, catch_exceptions=False)
        failures = [line for line in result.output.splitlines() if line.startswith("FAIL")]
        assert result.exit_code == bool(failures)
        assert "s3cret" not in result.output
        return "\n".join(line for line in result.output.splitlines() if line.startswith(mark))

    return run


class ForumSite(Site):
    @property
    def forum(self):
        return self.app.extensions["settings"].forum

    def attempt(self, login, password=PASSWORD, address="192.0.2.1"):
        return self.browser(address).sign_in(login, password).status_int

    def member(self, login, password=PASSWORD):
        browser = self.browser()
        assert browser.sign_in(login, password).status_int == 303
        return browser

    def account_of(self, uid):
        [user] = self.rows(select(User).filter_by(source="forum", source_id=str(uid)))
        return user

    def recheck(self):
        self.run_job(recheck.JOB)


@pytest.fixture
def site(site):
    return ForumSite(site.app)
