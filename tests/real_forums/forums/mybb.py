from tests.real_forums.forums.forum import DATABASE_PASSWORD, DATABASE_USER, Forum
from tests.real_forums.forums.members import ADMIN, ALICE, PASSWORD, ZHANG

REGISTERED_GROUP, BANNED_GROUP = 2, 7
STARS = {ALICE: 3, ZHANG: 3}


class MyBB(Forum):
    kind = "mybb"
    landmark = "install/resources/mybb_theme.xml"
    web_folders = (".", "Upload")
    config_file = "inc/config.php"
    sign_in_page = "member.php?action=login"
    sign_in_form = "#content form:has([value=do_login])"
    sign_up_form = "form:has([name=agree])"
    lost_password_form = "form:has([value=do_lostpw])"
    sign_out_link = "a.logout"
    profile_heading = "#content .largetext"
    says_wrong = "You have entered an invalid username/password combination"
    is_framed = True
    start_up = "define('IN_MYBB', 1); require 'inc/init.php';"

    def install(self):
        (self.folder / self.config_file).touch()
        form = {
            "dbengine": "mysqli",
            "config[mysqli][dbhost]": self.database_host,
            "config[mysqli][dbuser]": DATABASE_USER,
            "config[mysqli][dbpass]": DATABASE_PASSWORD,
            "config[mysqli][dbname]": self.kind,
            "config[mysqli][tableprefix]": "mybb_",
            "config[mysqli][encoding]": "utf8mb4",
            "bbname": "Example Forum",
            "bburl": self.url,
            "cookiepath": f"{self.path}/",
            "contactemail": ADMIN.email,
            "adminuser": ADMIN.name,
            "adminpass": PASSWORD,
            "adminpass2": PASSWORD,
            "adminemail": ADMIN.email,
        }
        for action in ("create_tables", "populate_tables", "templates", "adminuser", "final"):
            said = self.request("install/index.php", form | {"action": action})
        assert (self.folder / "install/lock").exists(), said + self.errors
        self.sql("UPDATE mybb_tasks SET enabled = 0 WHERE file = 'versioncheck'")

    def add(self, member):
        code = """
            require 'inc/datahandlers/user.php';
            $handler = new UserDataHandler('insert');
            $handler->set_data((array) $given);
            $mybb->settings['minnamelength'] = 2;
            $handler->validate_user() or exit(json_encode($handler->get_errors()));
            echo $handler->insert_user()['uid'];
        """
        details = {"username": member.name, "email": member.email, "usergroup": REGISTERED_GROUP}
        uid = int(self.call(code, password=PASSWORD, **details))
        if member.colour:
            member.draw_avatar(self.folder / f"uploads/avatars/avatar_{uid}.png")
            self.sql(
                "UPDATE mybb_users SET avatar = %s, avatartype = 'upload',"
                " avatardimensions = '90|90' WHERE uid = %s",
                f"./uploads/avatars/avatar_{uid}.png?dateline={member.joined_at}",
                uid,
            )
        return uid

    def set_standing(self, member, like):
        statement = (
            "UPDATE mybb_users SET postnum = %s, reputation = %s, regdate = %s WHERE uid = %s"
        )
        self.sql(statement, like.posts, like.credits, like.joined_at, self.ids[member])

    def standing_of(self, member):
        figures = {"Posts": member.posts, "Credits": member.credits}
        return {"Level": STARS[member], **figures, "Muted": "No"}

    def ban(self, member):
        uid = self.ids[member]
        self.sql("UPDATE mybb_users SET usergroup = %s WHERE uid = %s", BANNED_GROUP, uid)
        self.sql(
            "INSERT INTO mybb_banned SET uid = %s, gid = %s, oldgroup = %s, admin = 1, reason = '',"
            " oldadditionalgroups = '', dateline = UNIX_TIMESTAMP(), bantime = '---'",
            uid,
            BANNED_GROUP,
            REGISTERED_GROUP,
        )
