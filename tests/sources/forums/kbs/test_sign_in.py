"""A KBS's members, through the real forms."""

import pytest

from tests.sources.forums.kbs.bbs import BASIC, FILES, JOINED, POST, SYSOP, USUAL
from tests.sources.forums.test_sign_in import sign_up
from tests.support.site import PASSWORD, text_of


def test_a_member_of_a_real_file_gets_a_token_with_their_standing(site, bbs, merchant):
    bbs.file.write_bytes(before := (FILES / "kbs32-convpass.bin").read_bytes())
    scope = "openid profile email forum"
    app = merchant.register(scopes=scope.split())
    token = site.member("aLICE", "secret123").tokens_for(app, scope=scope)["access_token"]
    claims = app.userinfo(token).json
    assert (claims["preferred_username"], claims["name"]) == ("Alice", "爱丽丝")
    assert {name: value for name, value in claims.items() if name.startswith("forum_")} == {
        "forum_id": "3",
        "forum_posts": 103,
        "forum_joined_at": 1_100_000_003,
        "forum_muted": False,
    }
    assert not {"email", "profile"} & claims.keys()
    assert site.attempt("old", "oldsecret") == site.attempt("gbk", "中文密码好") == 303
    for login, password in {"guest": "guest secret", "gone": "secret123", "Alice": "x"}.items():
        assert site.attempt(login, password) == 400
    assert bbs.file.read_bytes() == before
    assert list(bbs.file.parent.iterdir()) == [bbs.file]


def test_odd_names_and_passwords_are_only_wrong(site, bbs):
    bbs.add("carol"), bbs.add("old", des=True), bbs.add("nothing", "")
    for login in ("caro", "arol", "carol\0", "ｃarol", "1", "c" * 300, "卡", "a@example.com"):
        assert site.attempt(login) == 400
    for password in ("\0", f"{PASSWORD}\0", "😀", "x" * 5000):
        assert {site.attempt(name, password) for name in ("carol", "old", "nothing")} == {400}


@pytest.mark.parametrize(("kept", "status"), [(37, 400), (38, 303), (39, 303), (50, 303)])
def test_a_long_password_is_cut_as_each_front_end_cuts_it(site, bbs, kept, status):
    password = "长密码" * 8 + "ab"
    bbs.add("carol", password.encode("gbk")[:kept])
    assert site.attempt("carol", password) == status


def test_while_there_is_a_des_hash_only_its_eight_bytes_count(site, bbs):
    uid = bbs.add("carol", "the md5 one")
    bbs.update(uid, passwd=b"Kb1vBbwl8QYeA")
    assert site.attempt("carol", "the md5 one") == site.attempt("carol", "secret1") == 400
    assert site.attempt("carol", "secret123") == site.attempt("carol", "secret12") == 303
    bbs.add("dave"), bbs.add("erin"), bbs.update(uid, passwd=b"*locked")
    assert site.attempt("carol", "the md5 one") == 400


def test_a_sites_own_magic(site, bbs, use):
    bbs.add("carol", magic="ours")
    assert site.attempt("carol") == 400
    use(bbs, magic="ours")
    assert site.attempt("carol") == 303


def test_only_the_right_password_learns_of_a_ban_or_a_break(site, bbs):
    bbs.add("carol"), bbs.ban(bbs.add("dave")), bbs.add("erin", userlevel=0, flags=4)
    assert "banned or suspended" in text_of(site.browser().sign_in("dave"))
    assert "is frozen" in text_of(site.browser().sign_in("erin"))
    assert "do not match" in text_of(site.browser().sign_in("dave", "wrong"))


def test_a_sysop_is_an_admin_only_if_the_operator_says_so(site, bbs, use):
    uid = bbs.add("carol", userlevel=USUAL | SYSOP)
    carol = site.member("carol")
    carol.get("/admin/settings", status=403)
    assert site.account_of(uid).groups == ["approved", "sysop"]
    use(bbs, admin_groups=["SYSOP"]), site.recheck()
    carol.get("/admin/settings", status=200)
    bbs.update(uid, userlevel=USUAL), site.recheck()
    carol.get("/admin/settings", status=403)


def test_the_unapproved_sign_in_unless_the_operator_says_not(site, bbs, use):
    bbs.add("carol", userlevel=BASIC), bbs.add("dave")
    assert site.attempt("carol") == 303
    use(bbs, banned_groups=["unapproved"])
    assert (site.attempt("carol"), site.attempt("dave")) == (400, 303)


def test_nickname_and_standing_follow_and_meet_minimums(site, bbs, merchant):
    uid = bbs.add("carol", numposts=4, username="\x1b[1;31m红\x1b[m".encode("gbk"))
    app = merchant.register()
    merchant.edit(app, min_posts="5")
    carol = site.member("carol")
    assert site.account_of(uid).name == "红"
    assert carol.visit(app.authorize_url()).status_int == 403
    bbs.update(uid, numposts=5), site.recheck()
    assert app.works(carol.tokens_for(app)["access_token"])
    bbs.update(uid, userlevel=USUAL & ~POST), site.recheck()
    assert site.account_of(uid).standing == {"posts": 5, "joined_at": JOINED + 1, "muted": True}


@pytest.mark.parametrize("end", ["ban", "remove"])
def test_a_member_who_is_banned_or_gone_loses_their_tokens(site, bbs, public_app, end):
    bbs.add("carol"), bbs.add("dave")
    tokens = [site.member(name).tokens_for(public_app) for name in ("carol", "dave")]
    getattr(bbs, end)(2), site.recheck()
    assert [public_app.works(each["access_token"]) for each in tokens] == [True, False]
    assert site.attempt("dave") == 400


@pytest.mark.parametrize(
    ("name", "uid", "joined"), [("carol", 2, 9), ("carol", 3, 2), ("erin", 2, 2), ("erin", 2, 9)]
)
def test_a_later_holder_of_a_slot_or_name_is_someone_else(site, bbs, name, uid, joined):
    bbs.add("SYSOP"), bbs.add("carol")
    carol, sub = site.member("carol"), site.account_of(2).sub
    bbs.remove(2), bbs.add(name, "another", uid=uid, firstlogin=JOINED + joined)
    assert site.attempt("carol") == 400
    successor = site.member(name, "another")
    site.recheck()
    assert site.account_of(uid).sub != sub
    assert (carol.is_signed_in, successor.is_signed_in) == (False, True)


def test_a_first_login_that_kbs_fills_in_later_is_the_same_member(site, bbs):
    bbs.add("SYSOP", firstlogin=0)
    sysop = site.member("SYSOP")
    bbs.update(1, firstlogin=JOINED), site.recheck()
    assert sysop.is_signed_in


@pytest.mark.parametrize(("password", "stays"), [(PASSWORD, True), ("a new password", False)])
def test_conversion_from_des_is_no_new_password(site, bbs, password, stays):
    uid = bbs.add("carol", des=True)
    carol = site.member("carol")
    site.recheck()
    bbs.set_password(uid, password), site.recheck()
    site.member("carol", password)
    assert carol.is_signed_in == stays
    assert ("account.password_changed" not in site.audited()) == stays


def test_a_members_name_is_kept_from_sign_up(site, bbs):
    bbs.add("Carol")
    assert [sign_up(site, name).status_int for name in ("carol", "dave")] == [400, 303]
