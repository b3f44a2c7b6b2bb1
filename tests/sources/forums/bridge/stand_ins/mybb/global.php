<?php
require_once __DIR__ . '/inc/init.php';
$mybb->user = query('SELECT * FROM mybb_users WHERE uid = ?', $_COOKIE['mybbuser'] ?? 0)[0] ?? ['uid' => 0];
// As plug-ins do, in the hook global_start.
if (FORUM_IS === 'owed_a_code') $mybb->user = ['uid' => 0];
if ($mybb->settings['boardclosed']) exit('Keep out');
if (!$mybb->user['uid'] && $mybb->settings['forcelogin']) exit('Keep out');
if (!$mybb->user['uid'] && FORUM_IS === 'private' && !defined('ALLOWABLE_PAGE')) exit('Keep out');
