<?php
require 'include/db_info.inc.php';
$_SESSION['HUSTOJ_user_id'] = SIGNING_IN;
echo "<script>setTimeout('history.go(-2)', 0)</script>";
