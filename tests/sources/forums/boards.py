"""Forums as their installers make them: the types and collations of the columns that matter."""

import time
from datetime import UTC, datetime

from tests.support.mariadb import READER_PASSWORD
from tests.support.php import forum_hash
from tests.support.site import PASSWORD

JOINED = 1_500_000_000
PAST, FUTURE = int(time.time()) - 3600, int(time.time()) + 3600


def moment(unix):
    return datetime.fromtimestamp(unix, UTC).replace(tzinfo=None)


class Board:
    """A forum's database, and what its admin can do to it."""

    kind = prefix = ""
    collation = "utf8mb4_general_ci"
    tables = ()
    # The members' table, and its columns for the ID, name, email, password and day of joining.
    members = ("users", "uid", "username", "email", "password", "regdate")
    # The ID and name of the group that `promote` adds to.
    staff = ()

    def __init__(self, server, prefix=None, collation=None, charset="utf-8"):
        self.server, self.run, self.charset = server, server.run, charset
        self.prefix = self.prefix if prefix is None else prefix
        self.url = server.url("reader", READER_PASSWORD, "bbs")
        self.run(f"CREATE OR REPLACE DATABASE bbs COLLATE {collation or self.collation}")
        self.run("USE bbs")
        for table, columns in self.tables:
            self.run(f"CREATE TABLE `{self.prefix}{table}` ({columns})")
        self.install()

    def install(self):
        pass

    def insert(self, table, **values):
        assignments = ", ".join(f"`{name}` = %s" for name in values)
        self.run(f"INSERT INTO `{self.prefix}{table}` SET {assignments}", *values.values())

    def update(self, uid, table=None, **values):
        assignments = ", ".join(f"`{name}` = %s" for name in values)
        self.run(
            f"UPDATE {self.prefix}{table or self.members[0]} SET {assignments}"
            f" WHERE {self.members[1]} = %s",
            *(*values.values(), uid),
        )

    def add(self, uid, name, password=PASSWORD, email=None, joined=JOINED, recipe=None):
        """Returns the member's ID."""
        uid = self.register(uid, name, email or f"member{uid}@example.com", joined) or uid
        self.set_password(uid, password, recipe)
        return uid

    def register(self, uid, name, email, joined):
        self.insert(self.members[0], uid=uid, username=name, email=email, regdate=joined)

    def set_password(self, uid, password, recipe=None):
        stored, salt = forum_hash(recipe or self.kind, password, self.charset)
        self.update(uid, **{self.members[4]: stored}, **({"salt": salt} if salt else {}))

    def set_email(self, uid, email):
        self.update(uid, **{self.members[3]: email})

    def remove(self, uid):
        self.run(f"DELETE FROM {self.prefix}{self.members[0]} WHERE {self.members[1]} = %s", uid)


class Discuz(Board):
    """X3.4, with the wider password column and the mobile number of X3.5."""

    kind, prefix, collation = "discuz", "pre_", "utf8mb3_general_ci"
    members, staff = ("ucenter_members", *Board.members[1:]), (1, "管理员")
    tables = (
        (
            "ucenter_members",
            """uid mediumint unsigned PRIMARY KEY, username char(15) UNIQUE, email char(32),
            password varchar(255), salt char(6) DEFAULT '', regdate int unsigned, secques char(8),
            secmobicc varchar(3) DEFAULT '', secmobile varchar(12) DEFAULT '',
            KEY (email), KEY (secmobile, secmobicc)""",
        ),
        (
            "common_member",
            """uid mediumint unsigned PRIMARY KEY, username char(15) UNIQUE, email char(40),
            password char(32) DEFAULT 'not the password', status tinyint DEFAULT 0,
            emailstatus tinyint DEFAULT 0, groupid smallint unsigned DEFAULT 10,
            groupexpiry int unsigned DEFAULT 0, extgroupids char(20) DEFAULT '',
            freeze tinyint DEFAULT 0, avatarstatus tinyint DEFAULT 0, credits int DEFAULT 0,
            regdate int unsigned DEFAULT 0""",
        ),
        ("common_member_count", "uid mediumint unsigned PRIMARY KEY, posts mediumint unsigned"),
        ("common_syscache", "cname varchar(32) PRIMARY KEY, data mediumblob"),
        ("common_member_field_forum", "uid mediumint unsigned PRIMARY KEY, groupterms text"),
        (
            "common_usergroup",
            """groupid smallint unsigned PRIMARY KEY, grouptitle varchar(255), allowvisit tinyint,
            type enum('system', 'special', 'member') DEFAULT 'system', stars tinyint DEFAULT 0,
            creditshigher int DEFAULT 0, creditslower int DEFAULT 0""",
        ),
        (
            "common_usergroup_field",
            """groupid smallint unsigned PRIMARY KEY, forcelogin tinyint,
            allowpost tinyint DEFAULT 1, allowreply tinyint DEFAULT 1""",
        ),
        ("common_setting", "skey varchar(190) PRIMARY KEY, svalue text"),
    )

    def install(self):
        titles = {1: "管理员", 4: "禁止发言", 5: "禁止访问", 8: "等待验证会员", 10: "新手上路"}
        for group, title in titles.items():
            title = self.encode(title)
            self.insert("common_usergroup", groupid=group, grouptitle=title, allowvisit=group != 5)
        self.set(uidlogin=0, secmobilelogin=0, smsdefaultcc=86)

    def set(self, **settings):
        for setting in settings.items():
            self.run(f"REPLACE INTO {self.prefix}common_setting VALUES (%s, %s)", *setting)

    def encode(self, text):
        """A forum sends bytes in its own charset, whatever its tables are declared as."""
        return text.encode(self.charset)

    def register(self, uid, name, email, joined):
        super().register(uid, self.encode(name), email, joined)
        self.insert("common_member", uid=uid, username=self.encode(name), email=email)

    def ban(self, uid, until=0):
        self.update(uid, "common_member", groupid=5, groupexpiry=until)
        terms = f'a:1:{{s:4:"main";a:1:{{s:4:"time";i:{until};}}}}' if until else ""
        self.insert("common_member_field_forum", uid=uid, groupterms=terms)

    def deactivate(self, uid):
        self.update(uid, "common_member", groupid=8)

    def promote(self, uid):
        self.update(uid, "common_member", extgroupids="21\t1")


class PhpBB(Board):
    kind, prefix, collation, staff = "phpbb", "phpbb_", "utf8mb3_bin", (5, "ADMINISTRATORS")
    members = ("users", "user_id", "username", "user_email", "user_password", "user_regdate")
    tables = (
        (
            "users",
            """user_id int unsigned PRIMARY KEY, user_type tinyint DEFAULT 0, username varchar(255),
            username_clean varchar(255) UNIQUE, user_password varchar(255),
            user_email varchar(100), user_regdate int unsigned, KEY (user_email),
            user_posts mediumint unsigned DEFAULT 0, user_avatar varchar(255) DEFAULT '',
            user_avatar_type varchar(255) DEFAULT ''""",
        ),
        ("ranks", "rank_min mediumint unsigned, rank_special tinyint unsigned DEFAULT 0"),
        ("config", "config_name varchar(255) PRIMARY KEY, config_value varchar(255)"),
        (
            "banlist",
            """ban_userid int unsigned DEFAULT 0, ban_ip varchar(40) DEFAULT '',
            ban_email varchar(100) DEFAULT '', ban_end int unsigned DEFAULT 0,
            ban_exclude tinyint unsigned DEFAULT 0""",
        ),
        ("groups", "group_id mediumint unsigned PRIMARY KEY, group_name varchar(255)"),
        ("user_group", "group_id mediumint unsigned, user_id int unsigned, user_pending tinyint"),
    )

    def install(self):
        self.insert("groups", group_id=5, group_name="ADMINISTRATORS")

    def register(self, uid, name, email, joined):
        names = {"username": name, "username_clean": name.lower()}
        self.insert("users", user_id=uid, user_email=email, user_regdate=joined, **names)

    def ban(self, uid, until=0):
        self.insert("banlist", ban_userid=uid, ban_end=until)

    def deactivate(self, uid):
        self.update(uid, user_type=1)

    def promote(self, uid):
        self.insert("user_group", group_id=5, user_id=uid, user_pending=0)


class Flarum(Board):
    kind, collation, staff = "flarum", "utf8mb4_unicode_ci", (1, "Admin")
    members = ("users", "id", "username", "email", "password", "joined_at")
    tables = (
        (
            "users",
            """id int unsigned PRIMARY KEY, username varchar(100) UNIQUE, email varchar(150) UNIQUE,
            is_email_confirmed tinyint(1) DEFAULT 1, password varchar(100), joined_at datetime,
            suspended_until datetime, nickname varchar(255), avatar_url varchar(100),
            comment_count int unsigned DEFAULT 0""",
        ),
        ("settings", "`key` varchar(100) PRIMARY KEY, value text"),
        ("groups", "id int unsigned PRIMARY KEY, name_singular varchar(100)"),
        ("group_user", "user_id int unsigned, group_id int unsigned"),
    )

    def install(self):
        self.insert("groups", id=1, name_singular="Admin")

    def register(self, uid, name, email, joined):
        self.insert("users", id=uid, username=name, email=email, joined_at=moment(joined))

    def ban(self, uid, until=0):
        self.update(uid, suspended_until=moment(until or FUTURE * 2))

    def deactivate(self, uid):
        self.update(uid, is_email_confirmed=0)

    def promote(self, uid):
        self.insert("group_user", user_id=uid, group_id=1)


class XenForo(Board):
    kind, prefix, staff = "xenforo", "xf_", (3, "Administrative")
    members = ("user", "user_id", "username", "email", "", "register_date")
    tables = (
        (
            "user",
            """user_id int unsigned PRIMARY KEY, username varchar(50) UNIQUE, email varchar(120),
            user_group_id int unsigned DEFAULT 2, secondary_group_ids varbinary(255) DEFAULT '',
            register_date int unsigned, is_banned tinyint unsigned DEFAULT 0,
            user_state enum('valid', 'email_confirm', 'email_confirm_edit', 'moderated',
                'email_bounce', 'rejected', 'disabled') DEFAULT 'valid',
            security_lock enum('', 'change', 'reset') DEFAULT '', KEY (email),
            message_count int unsigned DEFAULT 0, trophy_points int unsigned DEFAULT 0,
            reaction_score int DEFAULT 0, avatar_date int unsigned DEFAULT 0,
            gravatar varchar(120) DEFAULT ''""",
        ),
        ("user_title_ladder", "minimum_level int unsigned PRIMARY KEY"),
        ("option", "option_id varbinary(50) PRIMARY KEY, option_value mediumblob"),
        ("user_authenticate", "user_id int unsigned PRIMARY KEY, data mediumblob"),
        ("user_ban", "user_id int unsigned PRIMARY KEY, end_date int unsigned"),
        ("user_group", "user_group_id int unsigned PRIMARY KEY, title varchar(50)"),
    )

    def install(self):
        self.insert("user_group", user_group_id=2, title="Registered")
        self.insert("user_group", user_group_id=3, title="Administrative")

    def register(self, uid, name, email, joined):
        self.insert("user", user_id=uid, username=name, email=email, register_date=joined)
        self.run(f"REPLACE INTO {self.prefix}user_authenticate SET user_id = %s", uid)

    def set_password(self, uid, password, recipe=None):
        self.update(uid, "user_authenticate", data=forum_hash(recipe or "xenforo", password).stored)

    def ban(self, uid, until=0):
        self.update(uid, is_banned=1)
        self.insert("user_ban", user_id=uid, end_date=until)

    def deactivate(self, uid):
        self.update(uid, user_state="email_confirm")

    def promote(self, uid):
        self.update(uid, secondary_group_ids="13,3")


class MyBB(Board):
    kind, prefix, staff = "mybb", "mybb_", (4, "Administrators")
    tables = (
        (
            "users",
            """uid int unsigned PRIMARY KEY, username varchar(120) UNIQUE, password varchar(120),
            salt varchar(10), email varchar(220), usergroup smallint unsigned DEFAULT 2,
            additionalgroups varchar(200) DEFAULT '', regdate int unsigned,
            displaygroup smallint unsigned DEFAULT 0, postnum int unsigned DEFAULT 0,
            avatar varchar(200) DEFAULT '', reputation int DEFAULT 0,
            suspendposting tinyint(1) DEFAULT 0, suspensiontime int unsigned DEFAULT 0""",
        ),
        (
            "usergroups",
            """gid smallint unsigned PRIMARY KEY, title varchar(120), isbannedgroup bool,
            usertitle varchar(120) DEFAULT '', stars smallint unsigned DEFAULT 0,
            canpostthreads tinyint(1) DEFAULT 1, canpostreplys tinyint(1) DEFAULT 1""",
        ),
        ("usertitles", "posts int unsigned, stars smallint unsigned"),
        ("banned", "uid int unsigned, oldgroup int unsigned, lifted int unsigned"),
        ("banfilters", "filter varchar(200), type tinyint"),
        ("settings", "name varchar(120), value text"),
    )

    def install(self):
        for gid, title in {2: "Registered", 4: "Administrators", 7: "Banned"}.items():
            self.insert("usergroups", gid=gid, title=title, isbannedgroup=gid == 7)

    def ban(self, uid, until=0):
        self.update(uid, usergroup=7)
        self.insert("banned", uid=uid, oldgroup=2, lifted=until)

    def deactivate(self, uid):
        self.update(uid, usergroup=5)

    def promote(self, uid):
        self.update(uid, additionalgroups="14,4")


class Hustoj(Board):
    kind, staff = "hustoj", ("administrator", "administrator")
    members = ("users", "user_id", "user_id", "email", "password", "reg_time")
    tables = (
        (
            "users",
            """user_id varchar(48) PRIMARY KEY, email varchar(100), defunct char(1) DEFAULT 'N',
            password varchar(32), reg_time datetime, expiry_date date DEFAULT '2099-01-01',
            nick varchar(20) DEFAULT '', solved int DEFAULT 0, coin_earned int unsigned DEFAULT 0,
            coin_bonus int unsigned DEFAULT 0, coin_spent int unsigned DEFAULT 0""",
        ),
        ("privilege", "user_id char(48), rightstr char(30), defunct char(1) DEFAULT 'N'"),
    )

    def register(self, uid, name, email, joined):
        self.insert("users", user_id=name, email=email, reg_time=moment(joined))
        return name

    def ban(self, uid):
        self.update(uid, defunct="Y")

    deactivate = ban

    def promote(self, uid):
        self.insert("privilege", user_id=uid, rightstr="administrator")
        self.insert("privilege", user_id=uid, rightstr="c1001")


BOARDS = [Discuz, PhpBB, Flarum, XenForo, MyBB, Hustoj]
