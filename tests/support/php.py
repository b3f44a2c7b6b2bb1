"""Password hashes made by PHP itself, in each way that a forum makes them.

`forum_hash("discuz", "secret")` gives the forum's usual hash and salt, and
`forum_hash("discuz-x3.5", …)` any other recipe's.
"""

import json
import shutil
import subprocess
from functools import cache
from typing import NamedTuple

import pytest

needs_php = pytest.mark.skipif(not shutil.which("php"), reason="needs php on the PATH")

# PHP has no phpass of its own.
PRELUDE = r"""
function bcrypt($p) { return password_hash($p, PASSWORD_BCRYPT, ['cost' => 4]); }
function argon($p, $kind = PASSWORD_ARGON2ID) {
    return password_hash($p, $kind, ['memory_cost' => 1024, 'time_cost' => 2, 'threads' => 1]);
}
function phpass($p, $mark) {
    $digits = './' . implode(array_merge(range('0', '9'), range('A', 'Z'), range('a', 'z')));
    $salt = bin2hex(random_bytes(4));
    for ($state = $salt, $i = 0; $i <= 2048; $i++) $state = md5($state . $p, true);
    $bits = implode(array_map(fn($c) => strrev(sprintf('%08b', ord($c))), str_split($state)));
    $text = implode(array_map(fn($six) => $digits[bindec(strrev($six))], str_split($bits, 6)));
    return '$' . $mark . '$9' . $salt . $text;
}
function wrap($old) {
    $new = bcrypt(substr($old, 12));
    return sprintf('$H\2y$%s$04\%s$%s', substr($old, 3, 9), substr($new, 7, 22), substr($new, 29));
}
function ucenter($p) { return trim(addslashes(stripslashes($p))); }
function phpbb($p) { return htmlspecialchars(trim($p), ENT_COMPAT, 'UTF-8'); }
function xenforo($hash, $more = []) { return serialize(['hash' => $hash] + $more); }
"""

# An expression in the password `$p` and the salt `$s`, and the length of the salt column.
# A name starts with its scheme's.
RECIPES = {
    "discuz": ("md5(md5(ucenter($p)) . $s)", 6),
    "discuz-x3.5": ("bcrypt(ucenter($p))", 0),
    "discuz-argon2": ("argon(ucenter($p))", 0),
    "phpbb": ("argon(phpbb($p))", 0),
    "phpbb-argon2i": ("argon(phpbb($p), PASSWORD_ARGON2I)", 0),
    "phpbb-3.1": ("bcrypt(phpbb($p))", 0),
    "phpbb-2a": ("crypt(phpbb($p), '$2a$04$abcdefghijklmnopqrstuu')", 0),
    "phpbb-3.0": ("phpass(phpbb($p), 'H')", 0),
    "phpbb-md5": ("md5(phpbb($p))", 0),
    "phpbb-wrapped": ("wrap(phpass(phpbb($p), 'H'))", 0),
    "phpbb-2": ("'$CP$' . md5(addslashes($p))", 0),
    "phpbb-2-phpass": ("'$CP$' . phpass(md5(addslashes($p)), 'H')", 0),
    "phpbb-2-wrapped": ("wrap(phpass(md5(addslashes($p)), 'H'))", 0),
    "phpbb-sha1": ("'$CP$' . sha1(phpbb($p))", 0),
    "phpbb-vbulletin": ("'$CP$' . md5(md5(phpbb($p)) . $s)", 3),
    "phpbb-woltlab1": ("'$CP$' . sha1($s . sha1($s . sha1(phpbb($p))))", 8),
    "phpbb-woltlab2": ("'$CP$' . crypt($once = bcrypt(phpbb($p)), $once)", 0),
    "flarum": ("bcrypt($p)", 0),
    "xenforo": ("xenforo(bcrypt(trim($p)))", 0),
    "xenforo-argon2": ("xenforo(argon(trim($p)))", 0),
    "xenforo-portable": ("xenforo(phpass(trim($p), 'P'))", 0),
    "xenforo-1.0": (
        "xenforo(hash('sha256', hash('sha256', trim($p)) . 'ab12'),"
        " ['salt' => 'ab12', 'hashFunc' => 'sha256'])",
        0,
    ),
    "xenforo-sha1": (
        "xenforo(sha1(sha1(trim($p)) . 'ab12'), ['salt' => 'ab12', 'hashFunc' => 'sha1'])",
        0,
    ),
    "xenforo-vbulletin": ("""xenforo(md5(md5($p) . '";}'), ['salt' => '";}'])""", 0),
    "xenforo-mybb": ("xenforo(md5(md5('ab12') . md5($p)), ['salt' => 'ab12'])", 0),
    "xenforo-phpbb": ("xenforo(phpass(phpbb($p), 'H'))", 0),
    "mybb": ("md5(md5($s) . md5($p))", 8),
    "mybb-unsalted": ("md5($p)", 0),
    "mybb-1.9": ("bcrypt($p)", 8),
    "hustoj": ("base64_encode(sha1(md5($p) . '7f3a', true) . '7f3a')", 0),
    "hustoj-old": ("md5($p)", 0),
    "bcrypt": ("bcrypt($p)", 0),
    "argon2": ("argon($p)", 0),
    "password-hash": ("bcrypt($p)", 0),
    "phpass": ("phpass($p, 'P')", 0),
    "md5-md5-salt": ("md5(md5($p) . $s)", 6),
}
for _name in ("md5", "sha1", "sha256"):
    RECIPES[_name] = (f"hash('{_name}', $p)", 0)
    RECIPES[f"{_name}-password-salt"] = (f"hash('{_name}', $p . $s)", 8)
    RECIPES[f"{_name}-salt-password"] = (f"hash('{_name}', $s . $p)", 8)


class Hashed(NamedTuple):
    stored: str
    salt: str


@cache
def forum_hash(recipe, password, charset="utf-8", salt=None):
    expression, salt_length = RECIPES[recipe]
    salt = "c0ffee42"[:salt_length] if salt is None else salt
    return Hashed(evaluate(expression, password, charset, s=salt), salt)


def evaluate(expression, password, charset="utf-8", **variables):
    """Run PHP, with the password in `$p` as a page in that charset would post it."""
    if not shutil.which("php"):
        pytest.skip("needs php on the PATH")
    program = f"""{PRELUDE}
        extract(json_decode(stream_get_contents(STDIN), true));
        $p = mb_convert_encoding($p, $charset, 'UTF-8');
        echo json_encode({expression});
    """
    given = json.dumps({"p": password, "charset": charset, **variables})
    done = subprocess.run(["php", "-r", program], input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)
