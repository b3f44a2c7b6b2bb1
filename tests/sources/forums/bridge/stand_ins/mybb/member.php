<?php
require '../shared.php';
if (!SIGNING_IN) show_form('member.php', $_SERVER['HTTP_REFERER'] ?? 'member.php');
setcookie('mybbuser', SIGNING_IN);
go($_POST['back']);
