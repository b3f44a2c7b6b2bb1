<?php
require '../shared.php';
setcookie('sid', SIGNING_IN . '_' . (time() - $_POST['seconds_ago']));
go($_POST['back']);
