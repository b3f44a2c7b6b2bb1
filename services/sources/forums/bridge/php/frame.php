<?php
// This forum's sign-in page does not always lead back. So it is shown in a frame, and whenever that
// has loaded a page, the script looks whether the way back has opened.
function paifang_show_in_frame($page, $back)
{
    $back = htmlspecialchars($back);
    paifang_page(<<<HTML
<meta name="referrer" content="no-referrer">
<body style="display: flex; flex-direction: column; height: 100vh; margin: 0; font: 13px sans-serif">
<script>
function look() {
    var back = document.getElementById('back').href;
    fetch(back, {redirect: 'manual', credentials: 'same-origin'}).then(function (reply) {
        if (reply.type === 'opaqueredirect') location.replace(back);
    });
}
function fit(inner) {
    var isForPhones = !inner || inner.querySelector('meta[name=viewport]');
    if (!isForPhones) document.querySelector('meta[name=viewport]').content = 'width=1000';
}
addEventListener('focus', look);
</script>
<p style="display: flex; justify-content: center; gap: 2em; margin: 8px">
    <a href="$page" target="_blank">New tab · 新标签页</a>
    <a href="$back" id="back">I have signed in · 我已登录</a>
</p>
<iframe src="$page" title="Sign in · 登录" onload="look(); fit(this.contentDocument)" style="flex: 1; border: 0"
    sandbox="allow-forms allow-modals allow-popups allow-same-origin allow-scripts"></iframe>
HTML
    );
}
