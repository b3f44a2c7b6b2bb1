<?php
define('IN_MYBB', 1);
define('THIS_SCRIPT', 'paifang.php');
// As on the forum's sign-in page, which stays open when the board is closed or private.
// The two settings change for this request alone.
define('ALLOWABLE_PAGE', 1);
require paifang_file('inc/init.php');
$mybb->settings['boardclosed'] = $mybb->settings['forcelogin'] = 0;
// Plug-ins run here, and make a guest of a member who still owes them a second step.
require paifang_file('global.php');

function paifang_member()
{
    $row = $GLOBALS['mybb']->user;
    return $row['uid'] ? [$row['uid'], $row['password'], $row['regdate']] : null;
}

function paifang_ask_to_sign_in($back)
{
    paifang_show_in_frame('member.php?action=login', $back);
}

function paifang_sign_out()
{
    my_unsetcookie('mybbuser');
    my_unsetcookie('sid');
}

// A guest who has this cookie gave their password earlier.
function paifang_expect_sign_in($stamp)
{
    return empty($GLOBALS['mybb']->cookies['mybbuser']);
}

// MyBB keeps no record of when a browser signed in.
function paifang_signed_in_since($stamp, $id)
{
    return true;
}
