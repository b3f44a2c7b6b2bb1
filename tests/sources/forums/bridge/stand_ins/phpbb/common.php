<?php
defined('IN_PHPBB') && isset($phpbb_root_path, $phpEx) or exit;
require __DIR__ . '/../shared.php';

$auth = new class { function acl($data) {} };
$user = new class($_COOKIE['sid'] ?? '0_0') {
    public $data;

    function __construct(private $sid) {}

    function session_begin()
    {
        [$id, $start] = explode('_', $this->sid);
        $row = query('SELECT * FROM phpbb_users WHERE user_id = ?', $id)[0] ?? [];
        $this->data = $row + ['is_registered' => (bool) $row, 'session_start' => $start];
    }

    function setup()
    {
        if (FORUM_IS === 'closed' && !defined('IN_LOGIN')) exit('Keep out');
    }

    function session_kill() { setcookie('sid', ''); }
};
// phpBB lets nothing read these once it has started.
$_GET = $_COOKIE = $_SERVER = new stdClass;

function login_box($back) { show_form('ucp.php', $back); }
