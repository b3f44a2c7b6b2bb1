import re

from playwright.sync_api import expect

from tests.real_forums.forums.forum import DATABASE_PASSWORD, DATABASE_USER, Forum
from tests.real_forums.forums.members import ADMIN, ALICE, PASSWORD, ZHANG

QUESTION = 1
BANNED_GROUP = 5
STARS = {ALICE: 4, ZHANG: 3}
NO_CAPTCHA = """
    $captcha = C::t('common_setting')->fetch_setting('seccodedata', true);
    $captcha['rule']['login']['allow'] = 0;
    C::t('common_setting')->update_setting('seccodedata', $captcha);
    require_once libfile('function/cache');
    updatecache();
"""


class Discuz(Forum):
    kind = "discuz"
    landmark = "source/discuz_version.php"
    web_folders = (".", "upload")
    config_file = "config/config_global.php"
    sign_in_page = "member.php?mod=logging&action=login"
    sign_in_form = "form[name=login], form#loginform"
    sign_up_form = "form#registerform"
    lost_password_form = "form[action*=lostpasswd]"
    sign_out_link = "a[href*='action=logout']"
    profile_heading = "#uhd h2"
    start_up = """
        require 'source/class/class_core.php';
        $app = C::app();
        $app->init_user = $app->init_session = $app->init_cron = $app->init_misc = false;
        $app->init();
    """

    @classmethod
    def check_source(cls, source):
        super().check_source(source)
        if "'X3.5'" not in (source / cls.landmark).read_text(encoding="utf-8"):
            raise ValueError(f"{source} is not Discuz! X3.5, and older ones do not run on PHP 8")

    def install(self):
        # The installer compares versions as text, by which MariaDB 10 is older than MySQL 5.
        self.replace("install/include/install_mysqli.php", "$this->version() < '5.5.3'", "false")
        form = {
            "install_ucenter": "yes",
            "dbinfo[dbhost]": self.database_host,
            "dbinfo[dbname]": self.kind,
            "dbinfo[dbuser]": DATABASE_USER,
            "dbinfo[dbpw]": DATABASE_PASSWORD,
            "dbinfo[tablepre]": "pre_",
            "dbinfo[adminemail]": ADMIN.email,
            "admininfo[username]": ADMIN.name,
            "admininfo[password]": PASSWORD,
            "admininfo[password2]": PASSWORD,
            "admininfo[email]": ADMIN.email,
        }
        progress = self.request("install/index.php?step=3", form)
        for method in ("do_db_init", "do_db_data_init"):
            step = re.search(rf"index\.php\?method={method}&[^']+", progress)
            assert step, progress
            self.request(f"install/{step[0]}")
        self.request("misc.php?mod=initsys")
        self.request("install/index.php?method=ext_info")
        self.call(NO_CAPTCHA)

    def add(self, member):
        code = """
            loaducenter();
            $uid = uc_user_register(
                $given->name, $given->password, $given->email, $given->question, $given->answer);
            $group = C::t('common_usergroup')->fetch_by_credits($given->credits)['groupid'];
            C::t('common_member')->insert_user($uid, $given->name, md5(random(10)), $given->email,
                '127.0.0.1', $group, ['emailstatus' => 1, 'credits' => [$given->credits]]);
            echo $uid;
        """
        question = {"question": QUESTION if member.answer else "", "answer": member.answer}
        details = {"name": member.name, "email": member.email, "credits": member.credits}
        uid = int(self.call(code, password=PASSWORD, **details, **question))
        assert uid > 0, f"UCenter refused {member.name} with {uid}"
        if member.colour:
            for size in ("small", "middle", "big"):
                file = f"uc_server/data/avatar/000/00/00/{uid:02}_avatar_{size}.jpg"
                member.draw_avatar(self.folder / file)
            self.sql("UPDATE pre_common_member SET avatarstatus = 1 WHERE uid = %s", uid)
        return uid

    def set_standing(self, member, like):
        uid = self.ids[member]
        for table in ("pre_common_member", "pre_ucenter_members"):
            self.sql(f"UPDATE {table} SET regdate = %s WHERE uid = %s", like.joined_at, uid)
        # Discuz! works the credits out again from these, as posts + extcredits2 and some others.
        counts = "UPDATE pre_common_member_count SET posts = %s, extcredits2 = %s WHERE uid = %s"
        self.sql(counts, like.posts, like.credits - like.posts, uid)

    def standing_of(self, member):
        # Signing in earns some.
        [[credits]] = self.sql(
            "SELECT credits FROM pre_common_member WHERE uid = %s", self.ids[member]
        )
        assert credits >= member.credits
        return {"Level": STARS[member], "Posts": member.posts, "Credits": credits, "Muted": "No"}

    def fail_to_sign_in(self, page, member):
        """With the right password, and no answer to their security question."""
        super().sign_in(page, member)
        expect(page.get_by_text("请选择安全提问以及填写正确的答案").first).to_be_visible()

    def sign_in(self, page, member):
        if member.answer:
            form = page.locator(self.sign_in_form)
            form.locator("[name=questionid]").select_option(str(QUESTION))
            form.locator("[name=answer]").fill(member.answer)
        super().sign_in(page, member)

    def ban(self, member):
        statement = "UPDATE pre_common_member SET groupid = %s, adminid = -1 WHERE uid = %s"
        self.sql(statement, BANNED_GROUP, self.ids[member])
