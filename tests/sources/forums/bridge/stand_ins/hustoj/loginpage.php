<?php
require 'include/db_info.inc.php';
show_form('login.php', '');
