<?php
require __DIR__ . '/../../shared.php';
static $OJ_NAME = 'HUSTOJ';
session_set_cookie_params(['samesite' => 'Strict']);
session_start();

function pdo_query($sql, ...$values) { return query($sql, ...$values); }
