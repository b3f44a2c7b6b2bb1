<?php
// Paifang's bridge. It belongs in the forum's top folder.
//
// It asks the forum who is signed in, and sends the browser back to Paifang with that member's ID.
// It changes no file and opens no connection. The forum keeps its sessions as for any page view.
// When Paifang needs a new sign-in, it has the forum sign the browser out first.
// Keep it private: it holds a secret. To remove it, turn it off in Paifang, and delete it.

const PAIFANG_SECRET = '%SECRET%';
// The only places that an answer is sent to: signing in, and the admin's test.
const PAIFANG_ADDRESSES = [
    '%SIGN_IN_ADDRESS%',
    '%TEST_ADDRESS%',
];
// For so many seconds after a browser was seen signed out, its sign-in counts as new.
const PAIFANG_PATIENCE = 600;

// Constants, because forums clear the global variables or lock $_GET.
define('PAIFANG_SSO', paifang_text($_GET, 'sso'));
define('PAIFANG_STEP', (int) paifang_text($_GET, 'step'));
define('PAIFANG_NOTE', paifang_text($_COOKIE, 'paifang_bridge'));
define('PAIFANG_REQUEST', paifang_read_request(paifang_text($_GET, 'sig')));

// ---- This forum ----

%FORUM%

// ---- Every forum ----

header('Cache-Control: no-store');

if (isset(PAIFANG_REQUEST['logout']) && PAIFANG_STEP < 2) {
    paifang_sign_out();
    paifang_go(paifang_here(2));
} elseif ($paifang_member = paifang_member()) {
    paifang_answer(...$paifang_member);
} else {
    paifang_note_signed_out();
    paifang_ask_to_sign_in(paifang_here(2));
}

function paifang_read_request($signature)
{
    if (PAIFANG_SSO === '') {
        paifang_stop('The bridge is in place. It is used from Paifang\'s pages.',
            '桥接文件已就位，请从 Paifang 的页面使用它。');
    }
    parse_str((string) base64_decode(PAIFANG_SSO), $request);
    if (!hash_equals(paifang_sign(PAIFANG_SSO), $signature)
        || paifang_text($request, 'type') !== 'request'
        || !in_array(paifang_text($request, 'return_sso_url'), PAIFANG_ADDRESSES, true)
    ) {
        paifang_stop(
            'This link was not made for this bridge. Go back and start again. If this keeps'
                . ' happening, an admin should download paifang.php again.',
            '此链接与桥接文件不匹配，请返回重试。如果一直如此，请管理员重新下载 paifang.php。');
    }
    return $request;
}

function paifang_answer($id, $password_hash, $joined)
{
    $nonce = PAIFANG_REQUEST['nonce'];
    $sso = base64_encode(http_build_query([
        'type' => 'reply',
        'nonce' => $nonce,
        'return_sso_url' => PAIFANG_REQUEST['return_sso_url'],
        'time' => time(),
        'external_id' => $id,
        // Shows that Paifang reads this very member, and not another forum's with the same ID.
        // The hash cannot be worked out from it.
        'proof' => paifang_sign("member $nonce $password_hash $joined"),
        'fresh' => paifang_is_fresh($id) ? 'true' : 'false',
    ], '', '&'));
    paifang_go(PAIFANG_REQUEST['return_sso_url'] . '?' . paifang_query($sso));
}

// Leaves a signed note in the browser, which says when it was signed out during this request.
function paifang_note_signed_out()
{
    $stamp = time() . '-' . bin2hex(random_bytes(8));
    if (!paifang_noted_stamp() && paifang_expect_sign_in($stamp)) {
        setcookie('paifang_bridge', paifang_note($stamp), 0, '', '', false, true);
    }
}

function paifang_is_fresh($id)
{
    $stamp = paifang_noted_stamp();
    return $stamp && paifang_signed_in_since($stamp, $id);
}

function paifang_noted_stamp()
{
    $stamp = explode('.', PAIFANG_NOTE)[0];
    $is_ours = hash_equals(paifang_note($stamp), PAIFANG_NOTE);
    return $is_ours && time() - (int) $stamp <= PAIFANG_PATIENCE ? $stamp : null;
}

function paifang_note($stamp)
{
    return $stamp . '.' . paifang_sign('note ' . PAIFANG_REQUEST['nonce'] . " $stamp");
}

function paifang_sign($text)
{
    return hash_hmac('sha256', $text, PAIFANG_SECRET);
}

function paifang_query($sso)
{
    return 'sso=' . rawurlencode($sso) . '&sig=' . paifang_sign($sso);
}

// Relative, so that it holds in a sub-folder and behind a proxy.
function paifang_here($step)
{
    return 'paifang.php?' . paifang_query(PAIFANG_SSO) . "&step=$step";
}

function paifang_file($name)
{
    if (!is_file(__DIR__ . "/$name")) {
        paifang_stop("paifang.php belongs in the forum's top folder, from which $name is found.",
            "请把 paifang.php 放在论坛的根目录（在那里应能找到 {$name}）。");
    }
    return __DIR__ . "/$name";
}

function paifang_text($values, $name)
{
    return isset($values[$name]) && is_string($values[$name]) ? $values[$name] : '';
}

function paifang_go($address)
{
    header("Location: $address", true, 302);
    exit;
}

function paifang_stop($english, $chinese)
{
    http_response_code(400);
    paifang_page("<p>$english</p><p lang=\"zh\">$chinese</p>");
}

function paifang_page($html)
{
    header('Cache-Control: no-store');
    header('Content-Type: text/html; charset=utf-8');
    exit('<!doctype html><meta name="viewport" content="width=device-width, initial-scale=1">'
        . "<title>Sign in · 登录</title>$html");
}
