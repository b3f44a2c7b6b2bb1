"""Reading a forum's own config file. Nothing here connects to the hosts that the files name."""

import json
import subprocess
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from services.errors import InvalidInput
from services.sources.forums.connecting import config_files, php
from services.sources.forums.connecting.database import Database
from tests.support.php import needs_php

pytestmark = pytest.mark.own_stores

DISCUZ = """<?php
/* $_config['db']['1']['dbpw'] = 'in the manual'; */
$_config = array();
$_config['db'][1]['dbhost'] = 'db.example:3307'; // 服务器's address
$_config['db']['1']['dbuser'] = 'app';
$_config['db']['1']['dbpw'] = 'pw';
// $_config['db']['1']['dbpw'] = 'old';
# $_config['db']['1']['dbname'] = 'old';
$_config['db']['1']['dbname'] = 'bbs';
$_config['db']['1']['tablepre'] = 'club_';
$_config['db']['1']['slave']['1']['dbhost'] = 'replica.example';
$_config['db']['1']['slave']['1']['dbuser'] = 'replica';
$_config['db']['2']['dbhost'] = 'second.example';
$_config['db']['2']['dbuser'] = 'second';
$_config['db']['slave'] = '';
$_config['output']['charset'] = 'gbk';
?>"""
UCENTER = """<?php
define('UC_DBHOST', 'db.example:3307'); define("UC_DBUSER", "app"); define('UC_DBPW', 'pw');
define('UC_DBNAME', 'bbs'); define('UC_DBTABLEPRE', '`bbs`.uc_'); define('UC_DBPW', 'too late');
"""
PHPBB = r"""<?php
$dbms = 'phpbb\\db\\driver\\mysqli'; $dbhost = 'db.example'; $dbport = '3307'; $dbname = 'bbs';
$dbuser = 'app'; $dbpasswd = 'pw'; $table_prefix = 'club_';
@define('PHPBB_INSTALLED', true);
"""
MYBB = """<?php
$config['database']['type'] = 'mysqli'; $config['database']['database'] = 'bbs';
$config['database']['table_prefix'] = 'club_'; $config['database']['hostname'] = 'db.example:3307';
$config['database']['username'] = 'app'; $config['database']['password'] = 'pw';
$config['memcache']['host'] = 'localhost'; $config['memcache']['port'] = 11211;
"""
MYBB_REPLICATED = """<?php
$config['database'] = array('type' => 'mysqli', 'database' => 'bbs', 'table_prefix' => 'club_');
$config['database']['read'][0] = array('hostname' => 'replica.example', 'username' => 'replica');
$config['database']['write'][0] =
    array('hostname' => 'db.example:3307', 'username' => 'app', 'password' => 'pw');
"""
HUSTOJ = """<?php
static \t$DB_HOST="db.example;port=3307";  //数据库服务器
static $DB_NAME="bbs"; static $DB_USER="app"; static $DB_PASS="pw"; static $OJ_NAME="一中 OJ";
if ($OJ_SAE) { $DB_NAME = SAE_MYSQL_DB; }
if (isset($_GET['x'])) $DB_USER = "other";
"""
FLARUM = """<?php return array (
  'database' => array ('driver' => 'mysql', 'host' => 'db.example', 'port' => 3307,
    'database' => 'bbs', 'username' => 'app', 'password' => 'pw', 'prefix' => '', 'engine' => NULL,
  ),
  'url' => 'https://bbs.example',
);"""
XENFORO = """<?php
$config['db']['host'] = 'db.example'; $config['db']['port'] = '3307';
$config['db']['username'] = 'app'; $config['db']['password'] = 'pw';
$config['db']['dbname'] = 'bbs';
"""
XENFORO_REPLICATED = """<?php
$config['db']['read'] = ['host' => 'replica.example', 'username' => 'replica'];
$config['db']['write'] =
    ['host' => 'db.example', 'port' => 3307, 'username' => 'app', 'password' => 'pw',
     'dbname' => 'bbs'];
"""
FILES = [
    (DISCUZ, {"kind": "discuz", "prefix": "club_", "charset": "gbk"}),
    (UCENTER, {"kind": "ucenter", "prefix": "uc_", "ucenter_prefix": "uc_"}),
    (PHPBB, {"kind": "phpbb", "prefix": "club_"}),
    (MYBB, {"kind": "mybb", "prefix": "club_"}),
    (MYBB_REPLICATED, {"kind": "mybb", "prefix": "club_"}),
    (HUSTOJ, {"kind": "hustoj", "name": "一中 OJ"}),
    (FLARUM, {"kind": "flarum", "prefix": "", "site_url": "https://bbs.example"}),
    (XENFORO, {"kind": "xenforo"}),
    (XENFORO_REPLICATED, {"kind": "xenforo"}),
]
EXPECTED = Database("db.example", "3307", "bbs", "app", "pw")


@pytest.mark.parametrize(("text", "hints"), FILES, ids=[hints["kind"] for _, hints in FILES])
def test_each_forums_file_is_read_however_it_was_saved(text, hints):
    for saved in text, "\ufeff" + text.replace("\n", "\r\n"), text.removeprefix("<?php"):
        assert config_files.read(saved) == config_files.ConfigFile(EXPECTED, hints, [])


def test_gbk_that_was_opened_as_utf8_loses_only_its_chinese():
    def garbled(text):
        return config_files.read(text.encode("gbk").decode(errors="replace"))

    assert garbled(DISCUZ).database == garbled(HUSTOJ).database == EXPECTED
    assert "name" not in garbled(HUSTOJ).hints
    assert garbled(DISCUZ.replace("'pw'", "'密码'")).unread == ["password"]


@pytest.mark.parametrize("order", [1, -1])
def test_both_of_discuzs_files_may_be_pasted_together(order):
    files = [DISCUZ, UCENTER.replace("'bbs'", "'uc'").replace("`bbs`", "`uc`")]

    read = config_files.read("".join(files[::order]))

    assert (read.database, read.hints["kind"]) == (EXPECTED, "discuz")
    assert (read.hints["prefix"], read.hints["ucenter_prefix"]) == ("club_", "uc.uc_")


def test_discuz_may_keep_its_members_on_another_server():
    text = DISCUZ.replace("?>", "$_config['db']['map']['common_member'] = 2;")
    assert config_files.read(text).database.host == "second.example"


@pytest.mark.parametrize(
    ("host", "port", "expected"),
    [
        ("", "", ("localhost", "3306")),
        ("p:DB.example", "", ("db.example", "3306")),
        ("[::1]:3307", "", ("::1", "3307")),
        ("localhost:/tmp/mysql.sock", "", ("localhost", "3306")),
        ("/tmp/mysql.sock", "", ("localhost", "3306")),
        ("localhost", "/tmp/mysql.sock", ("localhost", "3306")),
    ],
)
def test_a_server_is_written_in_many_ways(host, port, expected):
    database = config_files.read(f"{PHPBB} $dbhost = '{host}'; $dbport = '{port}';").database
    assert (database.host, database.port) == expected


@pytest.mark.parametrize(
    "value", ["getenv('PW')", "getenv('PW') ?: 'pw'", '"a$pw"', "PW", "$pw", "'a' . $b", "`id`"]
)
def test_what_only_php_could_tell_is_asked_for(value):
    read = config_files.read(f"{PHPBB} $dbpasswd = {value};")
    assert (read.unread, read.database.password) == (["password"], None)


def test_a_computed_server_is_not_taken_for_localhost():
    read = config_files.read(f"{PHPBB} $dbhost = getenv('HOST'); $dbport = $_ENV['PORT'];")
    assert (read.unread, read.database.host) == (["host", "port"], "")


@needs_php
def test_text_is_read_as_php_reads_it():
    literals = [
        r"'it\'s \\ \n \" $a'",
        r'"\"\\ \n\t\$a $1 \q \x41\101\u{5bc6} \xe7\xa0\x81 {a} ' + "'" + '"',
        "'a;b // c # d /* e */ ?> f'",
        "'a' . \"b\" /* . 'c' */ . 'd'",
        "'密码 \\\\'",
        "'two\nlines'",
    ]
    source = "<?php " + "".join(f"$v[{at}] = {text};\n" for at, text in enumerate(literals))
    ran = subprocess.run(["php"], input=f"{source} echo json_encode($v);".encode(), stdout=-1)

    assert list(php.values(source)["$v"].values()) == json.loads(ran.stdout)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "no database settings"),
        ("<?php $settings['bbname'] = 'Forum';", "no database settings"),
        ("<html>It's not found</html>", "no database settings"),
        (f"<?php /* {PHPBB}", "no database settings"),
        (PHPBB.replace("mysqli", "postgres"), "not on MySQL"),
        (MYBB.replace("mysqli", "sqlite"), "not on MySQL"),
        (PHPBB.ljust(config_files.MAX_LENGTH + 1), "too long"),
    ],
    ids=range(7),
)
def test_the_wrong_file_is_refused(text, problem):
    with pytest.raises(InvalidInput, match=problem):
        config_files.read(text)


@pytest.mark.slow
@pytest.mark.parametrize(
    "piece", ["[", "array(", "[1]", "'\\", '"\\', "/*", "<<<A\n", "?>", "1.", "{"]
)
def test_nothing_that_is_left_open_breaks_the_reading(piece):
    for start in "$a = ", "$a":
        text = (start + piece * config_files.MAX_LENGTH)[: config_files.MAX_LENGTH]
        with pytest.raises(InvalidInput):
            config_files.read(text)


PIECES = ["$dbuser", "$config", "return", "define", "array", "=>", "'db'", '"\\u{d800}"', "1"]


@pytest.mark.slow
@given(st.lists(st.sampled_from([*PIECES, *"=;,.()[]{}'\"\\\n"]), max_size=30))
def test_any_text_is_read_or_refused(pieces):
    with suppress(InvalidInput):
        assert config_files.read(f"{PHPBB} {' '.join(pieces)}").hints["kind"]
