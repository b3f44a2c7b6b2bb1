<?php
require __DIR__ . '/../../../shared.php';
foreach (array_keys($GLOBALS) as $name) {
    if ($name[0] !== '_') unset($GLOBALS[$name]);
}
header('Content-Type: text/html; charset=gbk');

class C
{
    static function app() { return new self; }

    function init()
    {
        global $_G;
        if (!getcookie('saltkey')) dsetcookie('saltkey', bin2hex(random_bytes(4)));
        [$uid, $salt] = explode('_', getcookie('auth') ?? '_');
        $rows = query('SELECT * FROM pre_common_member WHERE uid = ?', $salt === getcookie('saltkey') ? $uid : 0);
        $_G = ['uid' => $rows[0]['uid'] ?? 0, 'member' => $rows[0] ?? []];
        $_G['setting']['seccodedata']['rule']['login']['allow'] = FORUM_IS === 'late_with_captchas' ? 2 : 1;
        if (CURSCRIPT === 'member' || defined('ALLOWGUEST')) return;
        if (FORUM_IS === 'closed' || (FORUM_IS === 'private' && !$_G['uid'])) exit('Keep out');
    }
}

function runhooks()
{
    if (defined('CURMODULE') && FORUM_IS === 'owed_a_code') exit('Enter your code');
}

function hookscriptoutput($template)
{
    if (FORUM_IS === 'owed_a_code_in_the_header') exit('Enter your code');
}

function getuserprofile($field) { return getcookie($field); }
function getcookie($name) { return $_COOKIE[$name] ?? null; }
function dsetcookie($name, $value = '') { setcookie($name, $_COOKIE[$name] = $value); }
function libfile($name) { return __FILE__; }
function clearcookies() { array_map('dsetcookie', ['auth', 'saltkey']); }
