<?php
define('CURSCRIPT', 'member');
require 'source/class/class_core.php';
C::app()->init();
if (!SIGNING_IN) show_form('member.php', $_GET['referer'] ?? '');
dsetcookie('auth', SIGNING_IN . '_' . getcookie('saltkey'));
dsetcookie('lastactivity', time() - $_POST['seconds_ago']);
go($_POST['back']);
