<?php
// What the stand-ins share. Each has as much of its forum as the bridge meets, and no more.
// A browser's cookie `forum_is` stands for how the forum is set up, or treats that browser.

define('FORUM_IS', $_COOKIE['forum_is'] ?? '');
// The sign-in forms take any ID, with no password.
define('SIGNING_IN', $_POST['id'] ?? null);

function query($sql, ...$values)
{
    $database = new PDO('mysql:host=127.0.0.1;dbname=bbs;charset=utf8mb4;port=' . getenv('DB_PORT'),
        'reader', getenv('DB_PASSWORD'));
    $statement = $database->prepare($sql);
    $statement->execute($values);
    return $statement->fetchAll();
}

function go($address)
{
    header("Location: $address");
    exit;
}

function show_form($action, $back)
{
    exit("<form method=post action='$action'><input name=id><button>Enter</button>"
        . '<input type=hidden name=back value="' . htmlspecialchars($back) . '"></form>');
}
