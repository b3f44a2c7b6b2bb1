import re
import subprocess
from datetime import datetime, timedelta, timezone

from tests.real_forums.forums.forum import DATABASE_PASSWORD, DATABASE_USER, Forum
from tests.real_forums.forums.members import ADMIN, PASSWORD

SCHEMA = "../install/db.sql"
ACCEPTED = 4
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
    sign_out_link = "a[href='logout.php']"
    profile_heading = "#user_card"
    is_framed = True
    refuses_the_banned = True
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
        self.sql(
            "INSERT INTO privilege SET user_id = %s, rightstr = 'administrator'", self.add(ADMIN)
        )

    def add(self, member):
        hashed = self.call("echo pwGen($given->password);", password=PASSWORD)
        statement = "INSERT INTO users SET user_id = %s, nick = %s, email = %s, password = %s"
        self.sql(statement, member.ascii_name, member.name, member.email, hashed)
        return member.ascii_name

    def set_standing(self, member, like):
        uid, joined = self.ids[member], datetime.fromtimestamp(like.joined_at, BEIJING)
        # Unless `starred` is set, their profile page asks GitHub about them.
        self.sql(
            "UPDATE users SET reg_time = %s, solved = %s, coin_bonus = %s, starred = 1"
            " WHERE user_id = %s",
            *(joined, like.posts, like.credits, uid),
        )
        # That page also counts `solved` again, from these.
        self.sql(
            "INSERT INTO solution (problem_id, user_id, result, ip)"
            f" SELECT seq, %s, {ACCEPTED}, '' FROM seq_1_to_{like.posts}",
            uid,
        )

    def standing_of(self, member):
        return {"Level": member.posts, "Credits": member.credits}

    def fail_to_sign_in(self, page, member, password="not the password"):
        said = []
        page.once("dialog", lambda dialog: (said.append(dialog.message), dialog.accept()))
        with page.expect_event(
            "framenavigated", lambda it: it.url.endswith(self.sign_in_page) and said
        ):
            self.sign_in(page, member, password)
        assert said == ["UserName or Password Wrong!"]

    def fail_as_banned(self, page, member):
        self.fail_to_sign_in(page, member, PASSWORD)

    def login_of(self, member):
        return member.ascii_name

    def ban(self, member):
        self.sql("UPDATE users SET defunct = 'Y' WHERE user_id = %s", self.ids[member])
