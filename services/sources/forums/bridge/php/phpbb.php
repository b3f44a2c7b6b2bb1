<?php
define('IN_PHPBB', true);
// As on the forum's sign-in page, which stays open when the board is disabled.
define('IN_LOGIN', true);
$phpbb_root_path = './';
$phpEx = 'php';
require paifang_file('common.php');
$user->session_begin();
$auth->acl($user->data);
$user->setup();

function paifang_member()
{
    $row = $GLOBALS['user']->data;
    return $row['is_registered'] ? [$row['user_id'], $row['user_password'], $row['user_regdate']] : null;
}

function paifang_ask_to_sign_in($back)
{
    login_box($back);
}

function paifang_sign_out()
{
    $GLOBALS['user']->session_kill();
}

function paifang_expect_sign_in($stamp)
{
    return true;
}

function paifang_signed_in_since($stamp, $id)
{
    return $GLOBALS['user']->data['session_start'] >= (int) $stamp;
}
