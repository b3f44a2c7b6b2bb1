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

// HUSTOJ's sign-in page leads nowhere that we choose. So it is shown in a frame, and whenever that
// has loaded a page, we look whether this address has turned into the way back.
function paifang_ask_to_sign_in($back)
{
    $back = htmlspecialchars($back);
    paifang_page(<<<HTML
<body style="display: flex; flex-direction: column; height: 100vh; margin: 0; font: 14px sans-serif">
<script>
function look() {
    fetch(document.getElementById('back').href, {redirect: 'manual', credentials: 'same-origin'})
        .then(function (reply) { if (reply.type === 'opaqueredirect') location.replace(reply.url); });
}
addEventListener('focus', look);
</script>
<p style="margin: 0; padding: 8px; text-align: center">
    <a href="loginpage.php" target="_blank">Sign in in a new tab · 在新标签页登录</a> &nbsp;
    <a href="$back" id="back">I have signed in · 我已登录</a>
</p>
<iframe src="loginpage.php" title="Sign in · 登录" onload="look()" style="flex: 1; border: 0"
    sandbox="allow-forms allow-modals allow-popups allow-same-origin allow-scripts"></iframe>
HTML
    );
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
