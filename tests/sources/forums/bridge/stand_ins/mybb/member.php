<?php
require '../shared.php';
setcookie('mybbuser', SIGNING_IN);
go($_POST['back']);
