<?php
// HUSTOJ's cookie is SameSite=Strict: a browser sends it only once it is on this site.
// Starting HUSTOJ without it would replace it, and so sign the member out.
if (PAIFANG_STEP < 1) {
    $next = htmlspecialchars(paifang_here(1));
    paifang_page("<meta http-equiv=\"refresh\" content=\"0; url=$next\"><a href=\"$next\">Continue · 继续</a>");
}
require paifang_file('include/db_info.inc.php');

function paifang_member()
{
    $id = paifang_text($_SESSION, $GLOBALS['OJ_NAME'] . '_user_id');
    $rows = $id === '' ? [] : pdo_query('SELECT user_id, password, reg_time FROM users WHERE user_id = ?', $id);
    return empty($rows[0]) ? null : [$rows[0]['user_id'], $rows[0]['password'], $rows[0]['reg_time']];
}

function paifang_ask_to_sign_in($back)
{
    paifang_show_in_frame('loginpage.php', $back);
}

function paifang_sign_out()
{
    setcookie($GLOBALS['OJ_NAME'] . '_user', '');
    setcookie($GLOBALS['OJ_NAME'] . '_check', '');
    session_destroy();
}

// With this cookie, HUSTOJ's sign-in page asks for no password.
function paifang_expect_sign_in($stamp)
{
    return empty($_COOKIE[$GLOBALS['OJ_NAME'] . '_check']);
}

function paifang_signed_in_since($stamp, $id)
{
    $sql = 'SELECT 1 FROM users WHERE user_id = ? AND accesstime >= NOW() - INTERVAL ? SECOND';
    return !empty(pdo_query($sql, $id, time() - (int) $stamp + 1)[0]);
}
