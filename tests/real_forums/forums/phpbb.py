import shutil
from urllib.parse import urlsplit

import yaml
from playwright.sync_api import expect

from tests.real_forums.forums.forum import DATABASE_PASSWORD, DATABASE_USER, Forum
from tests.real_forums.forums.members import ADMIN, ALICE, PASSWORD, ZHANG

RANKS = {"Member": 10, "Regular": 50, "Veteran": 100}
RANKS_REACHED = {ALICE: 3, ZHANG: 2}


class PhpBB(Forum):
    kind = "phpbb"
    landmark = "install/phpbbcli.php"
    web_folders = (".", "phpBB", "phpBB3")
    config_file = "config.php"
    sign_in_page = "ucp.php?mode=login"
    sign_in_form = "form#login"
    sign_up_form = "form#agreement"
    lost_password_form = "form#reset_password"
    sign_out_link = "a[href*='mode=logout']"
    profile_heading = "h2.memberlist-title"
    says_wrong = "You have specified an incorrect password"
    refuses_the_banned = True
    start_up = """
        define('IN_PHPBB', true);
        [$phpbb_root_path, $phpEx] = ['./', 'php'];
        require 'common.php';
        require 'includes/functions_user.php';
        $user->session_begin();
        $auth->acl($user->data);
        $user->setup();
    """

    @classmethod
    def check_source(cls, source):
        super().check_source(source)
        if not (source / "vendor/autoload.php").is_file():
            raise ValueError(f"{source} has no vendor/: take a release, or run Composer there")

    def install(self):
        url = urlsplit(self.url)
        is_https = url.scheme == "https"
        answers = {
            "admin": {"name": ADMIN.name, "password": PASSWORD, "email": ADMIN.email},
            "board": {"lang": "en", "name": "Example Forum", "description": "A phpBB board"},
            "database": {
                "dbms": "mysqli",
                "dbhost": "127.0.0.1",
                "dbport": self.mariadb.port,
                "dbuser": DATABASE_USER,
                "dbpasswd": DATABASE_PASSWORD,
                "dbname": self.kind,
                "table_prefix": "phpbb_",
            },
            "email": {"enabled": True},
            "server": {
                "cookie_secure": is_https,
                "server_protocol": f"{url.scheme}://",
                "force_server_vars": True,
                "server_name": url.hostname,
                "server_port": url.port or (443 if is_https else 80),
                "script_path": self.path or "/",
            },
            "extensions": [],
        }
        (self.scratch / "answers.yml").write_text(yaml.safe_dump({"installer": answers}))
        said = self.php(self.landmark, "install", self.scratch / "answers.yml")
        assert "finished successfully" in said, said
        # The board stays closed while this is there.
        shutil.rmtree(self.folder / "install")
        ranks = "INSERT INTO phpbb_ranks (rank_title, rank_min) VALUES (%s, %s)"
        for rank in RANKS.items():
            self.sql(ranks, *rank)

    def add(self, member):
        code = """
            $passwords = $phpbb_container->get('passwords.manager');
            echo user_add([
                'username' => $given->name,
                'user_password' => $passwords->hash($given->password),
                'user_email' => $given->email,
                'user_type' => USER_NORMAL,
                'group_id' => 2,
            ]);
        """
        uid = int(self.call(code, name=member.name, email=member.email, password=PASSWORD))
        if member.colour:
            [[salt]] = self.sql(
                "SELECT config_value FROM phpbb_config WHERE config_name = 'avatar_salt'"
            )
            member.draw_avatar(self.folder / f"images/avatars/upload/{salt}_{uid}.png")
            self.sql(
                "UPDATE phpbb_users SET user_avatar = %s, user_avatar_width = 90,"
                " user_avatar_height = 90, user_avatar_type = 'avatar.driver.upload'"
                " WHERE user_id = %s",
                f"{uid}_{member.joined_at}.png",
                uid,
            )
        return uid

    def set_standing(self, member, like):
        statement = "UPDATE phpbb_users SET user_posts = %s, user_regdate = %s WHERE user_id = %s"
        self.sql(statement, like.posts, like.joined_at, self.ids[member])

    def standing_of(self, member):
        return {"Level": RANKS_REACHED[member], "Posts": member.posts}

    def sign_in(self, page, member, password=PASSWORD):
        # It refuses a form that comes back in the second that it was made.
        self.find_sign_in_form(page).wait_for()
        page.wait_for_timeout(1000)
        super().sign_in(page, member, password)

    def fail_as_banned(self, page, member):
        self.sign_in(page, member)
        expect(page.get_by_text("You have been permanently banned")).to_be_visible()

    def ban(self, member):
        self.call("user_ban('user', $given->name, 0, '', false, 'Spam');", name=member.name)
