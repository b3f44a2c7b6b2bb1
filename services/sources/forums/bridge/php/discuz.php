<?php
define('CURSCRIPT', 'forum');
define('CURMODULE', 'paifang');
// As on the forum's sign-in page, which stays open when the forum is closed or private.
define('ALLOWGUEST', true);
require paifang_file('source/class/class_core.php');
C::app()->init();
// As on any page, so that a plug-in can stop a member who still owes it a second step.
runhooks();
hookscriptoutput('paifang');

function paifang_member()
{
    global $_G;
    return $_G['uid'] ? [$_G['uid'], $_G['member']['password'], $_G['member']['regdate']] : null;
}

function paifang_ask_to_sign_in($back)
{
    paifang_go('member.php?mod=logging&action=login&referer=' . rawurlencode($back));
}

function paifang_sign_out()
{
    require_once libfile('function/member');
    clearcookies();
}

// Discuz! encrypts a sign-in under the browser's saltkey, so none from before fits a new one.
function paifang_expect_sign_in($stamp)
{
    dsetcookie('saltkey', substr($stamp, -16), 30 * 86400, 1, true);
    return true;
}

function paifang_signed_in_since($stamp, $id)
{
    // A captcha that comes after the password drops the saltkey, which leaves a weaker record.
    $may_be_dropped = ($GLOBALS['_G']['setting']['seccodedata']['rule']['login']['allow'] ?? 0) == 2;
    return getcookie('saltkey') === substr($stamp, -16)
        || ($may_be_dropped && getuserprofile('lastactivity') >= (int) $stamp);
}
