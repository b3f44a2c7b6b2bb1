import re
import subprocess
from datetime import datetime, timedelta, timezone

from tests.real_forums.forums.forum import DATABASE_PASSWORD, DATABASE_USER, Forum
from tests.real_forums.forums.members import PASSWORD

SCHEMA = "../install/db.sql"
BEIJING = timezone(timedelta(hours=8))


class Hustoj(Forum):
    kind = "hustoj"
    landmark = "include/login-hustoj.php"
    web_folders = (".", "web", "trunk/web")
    config_file = "include/db_info.inc.php"
    sign_in_page = "loginpage.php"
    sign_in_form = "form#login"
    sign_up_form = "form[action='register.php']"
    lost_password_form = "form[action='lostpassword.php']"
    start_up = "require 'include/db_info.inc.php'; require 'include/my_func.inc.php';"

    @classmethod
    def check_source(cls, source):
        if not (source / SCHEMA).is_file():
            raise ValueError(f"{source} has no {SCHEMA}: give the whole repository")

    def install(self):
        """What its install script does for the web side. The rest of it sets up a whole machine."""
        schema = (self.source / SCHEMA).read_text(encoding="utf-8")
        client = ["mariadb", "--no-defaults", "--host=127.0.0.1", f"--port={self.mariadb.port}"]
        client += [f"--user={DATABASE_USER}", f"--password={DATABASE_PASSWORD}"]
        subprocess.run(client, input=re.sub(r"\bjol\b", self.kind, schema).encode(), check=True)
        settings = {
            # It has no setting for the port, and puts this in PDO's data source name.
            "HOST": f"127.0.0.1;port={self.mariadb.port}",
            "NAME": self.kind,
            "USER": DATABASE_USER,
            "PASS": DATABASE_PASSWORD,
        }
        config = self.config
        for name, value in settings.items():
            config = re.sub(rf'(\$DB_(RO_)?{name}=)"[^"]*"', rf'\1"{value}"', config)
        (self.folder / self.config_file).write_text(config, encoding="utf-8")

    def add(self, member):
        self.sql(
            "INSERT INTO users SET user_id = %s, nick = %s, email = %s, password = %s,"
            " reg_time = %s, solved = %s, submit = %s, coin_earned = %s",
            member.ascii_name,
            member.name,
            member.email,
            self.call("echo pwGen($given->password);", password=PASSWORD),
            datetime.fromtimestamp(member.joined_at, BEIJING),
            member.posts,
            member.posts * 2,
            member.credits,
        )
        return member.ascii_name

    def login_of(self, member):
        return member.ascii_name

    def ban(self, member):
        self.sql("UPDATE users SET defunct = 'Y' WHERE user_id = %s", self.ids[member])
