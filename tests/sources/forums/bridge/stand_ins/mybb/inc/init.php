<?php
defined('IN_MYBB') or exit;
require __DIR__ . '/../../shared.php';
$mybb = (object) [
    'cookies' => $_COOKIE,
    'settings' => ['boardclosed' => FORUM_IS === 'closed', 'forcelogin' => FORUM_IS === 'private'],
];

function my_unsetcookie($name) { setcookie($name, ''); }
