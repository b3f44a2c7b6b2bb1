"""A copy of a forum's source, installed and served by PHP on loopback."""

import json
import shutil
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

import requests
from playwright.sync_api import expect

from tests.real_forums.forums.members import BANNED, MEMBERS, PASSWORD
from tests.support.live import Process

DATABASE_USER, DATABASE_PASSWORD = "forum", "forum-db-s3cret"

# Forums look for updates, report installations and send mail.
OUTBOUND = """
    fsockopen pfsockopen stream_socket_client socket_connect socket_sendto curl_exec curl_multi_exec
    ftp_connect ftp_ssl_connect dns_get_record dns_check_record dns_get_mx checkdnsrr getmxrr
    gethostbyname gethostbynamel gethostbyaddr
"""


class Forum:
    """A subclass has these names, and `install`, `add`, `set_standing`, `standing_of` and `ban`.

    `standing_of` gives what the example app should show, by its labels.
    """

    kind: str
    landmark: str
    """A file that only its source has, in the folder that is served."""
    web_folders = (".",)
    """Where that folder may be, in a download or a clone."""
    config_file: str
    start_up: str
    """PHP that loads its code."""
    sign_in_page: str
    sign_in_form: str
    sign_up_form: str
    lost_password_form: str
    sign_out_link: str
    profile_heading: str
    """These five are selectors, in its default theme."""
    says_wrong: str
    refuses_the_banned = False
    """Whether its own sign-in does, as `fail_as_banned` sees. Others let them in, to tell them."""
    is_framed = False
    """Whether the bridge shows its sign-in page in a frame."""

    def __init__(self, source, scratch, mariadb, port, url=None):
        """`url` is its public address, if something in front of `port` gives it another."""
        self.source, self.scratch, self.mariadb, self.port = source, scratch, mariadb, port
        self.url = url or f"http://127.0.0.1:{port}"
        self.path = urlsplit(self.url).path
        self.folder = scratch / f"www{self.path}"
        self.database_host = f"127.0.0.1:{mariadb.port}"
        self.ids = {}

    @classmethod
    def find_source(cls, folder):
        for inner in cls.web_folders:
            if (folder / inner / cls.landmark).is_file():
                source = (folder / inner).resolve()
                cls.check_source(source)
                return source
        if not folder.is_dir():
            raise ValueError(f"{folder} is not a folder")
        raise ValueError(f"{folder} is not the source of {cls.kind}: it has no {cls.landmark}")

    @classmethod
    def check_source(cls, source):
        if (config := source / cls.config_file).is_file() and config.stat().st_size:
            raise ValueError(f"{source} is installed already: give a fresh copy")

    @contextmanager
    def running(self):
        shutil.copytree(self.source, self.folder, ignore=shutil.ignore_patterns(".git"))
        self._create_database()
        command = [*self._php(), "-S", f"127.0.0.1:{self.port}", "-t", self.scratch / "www"]
        # Not its front page, which would run before the installer.
        probe = f"http://127.0.0.1:{self.port}/none.txt"
        workers = {"PHP_CLI_SERVER_WORKERS": "3"}
        with Process(command, probe, self.scratch / "server.log", workers, self.folder):
            self.install()
            for member in MEMBERS:
                self.ids[member] = self.add(member)
                self.set_standing(member, like=member)
            self.ban(BANNED)
            yield self

    @property
    def config(self):
        return (self.folder / self.config_file).read_text(encoding="utf-8")

    def login_of(self, member):
        return member.name

    def view_in(self, page):
        is_in_frame = self.is_framed and not page.url.endswith(self.sign_in_page)
        return page.frame_locator("iframe") if is_in_frame else page

    def find_sign_in_form(self, page):
        return self.view_in(page).locator(self.sign_in_form)

    def sign_in(self, page, member, password=PASSWORD):
        """Fill in its own form, on a page that shows it."""
        form = self.find_sign_in_form(page)
        form.locator("[name=username], [name=user_id]").fill(self.login_of(member))
        form.locator("[type=password]").fill(password)
        form.locator("[type=submit], button[name=submit]").click()

    def fail_to_sign_in(self, page, member):
        self.sign_in(page, member, "not the password")
        expect(self.view_in(page).get_by_text(self.says_wrong)).to_be_visible()

    def sql(self, statement, *values):
        self.mariadb.run(f"USE {self.kind}")
        return self.mariadb.run(statement, *values)

    def request(self, path, form=None):
        """As a visitor to `url` would ask for it."""
        scheme, host, *_ = urlsplit(self.url)
        reply = requests.request(
            "POST" if form else "GET",
            f"http://127.0.0.1:{self.port}{self.path}/{path}",
            data=form,
            headers={"Host": host, "X-Forwarded-Proto": scheme, "User-Agent": "Mozilla/5.0"},
            allow_redirects=False,
            timeout=300,
        )
        assert reply.ok, f"{path}: {reply.status_code}\n{reply.text}\n{self.errors}"
        return reply.text

    def php(self, *arguments, stdin=""):
        command = [*self._php(), *arguments]
        done = subprocess.run(command, cwd=self.folder, input=stdin, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr + self.errors
        return done.stdout

    def call(self, code, **values):
        """Run PHP after the forum's own start-up code, with the values in `$given`."""
        program = f"{self.start_up} $given = json_decode(fgets(STDIN)); {code}"
        return self.php("-r", program, stdin=json.dumps(values))

    @property
    def errors(self):
        log = self.scratch / "errors.log"
        return log.read_text(errors="replace") if log.exists() else ""

    def replace(self, file, old, new):
        path = self.folder / file
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace(old, new), encoding="utf-8")

    def _create_database(self):
        user = f"{DATABASE_USER}@'127.0.0.1'"
        self.mariadb.run(f"CREATE DATABASE {self.kind} CHARACTER SET utf8mb4")
        self.mariadb.run(f"CREATE USER IF NOT EXISTS {user} IDENTIFIED BY %s", DATABASE_PASSWORD)
        self.mariadb.run(f"GRANT ALL ON {self.kind}.* TO {user}")

    def _php(self):
        settings = {
            "allow_url_fopen": 0,
            "disable_functions": ",".join(OUTBOUND.split()),
            "sendmail_path": f'"cat >> {self.scratch / "mail.txt"}"',
            "display_errors": 0,
            "log_errors": 1,
            "error_log": self.scratch / "errors.log",
            "output_buffering": 4096,
            "session.save_path": self.scratch,
            # A test replaces the bridge, and opens it at once.
            "opcache.revalidate_freq": 0,
            "mysqli.default_port": self.mariadb.port,
            "mysqli.default_socket": self.scratch / "no-socket",
            "pdo_mysql.default_socket": self.scratch / "no-socket",
        }
        return ["php", *(f"-d{name}={value}" for name, value in settings.items())]
