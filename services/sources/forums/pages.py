"""Where each kind of forum has its own pages for joining, and for a lost password."""

import re
from contextlib import suppress
from typing import cast

from core.settings.forum import ForumSettings
from core.storage.redis_store import redis
from services.sources.federation import Pages
from services.sources.forums.connection import ForumError
from services.sources.forums.reader import reading

# Any other kind gets its front page. Flarum has both as dialogs there.
_PATHS = {
    "discuz": ("member.php?mod=", "member.php?mod=logging&action=login&viewlostpw=1"),
    "phpbb": ("ucp.php?mode=register", "ucp.php?mode=sendpassword"),
    "mybb": ("member.php?action=register", "member.php?action=lostpw"),
    "hustoj": ("registerpage.php", "lostpassword.php"),
    "xenforo": ("index.php?register/", "index.php?lost-password/"),
}

_MODULE_KEY = "paifang:forum:regname"
_MODULE_SECONDS = 600


def of(forum: ForumSettings) -> Pages:
    sign_up, reset = _PATHS.get(forum.kind, ("", ""))
    if forum.kind == "discuz":
        sign_up += _discuz_module(forum)
    home = f"{forum.site_url}/"
    return Pages(forum.title, home, home + sign_up, home + reset)


def _discuz_module(forum: ForumSettings) -> str:
    """Owners rename it against spammers, and the usual name then gives an error."""
    if known := cast(bytes | None, redis.get(_MODULE_KEY)):
        return known.decode()
    name = "register"
    # First, so that a forum which is down holds up one page, and not all.
    redis.set(_MODULE_KEY, name, ex=_MODULE_SECONDS)
    with suppress(ForumError), reading(forum) as reader:
        rows = reader.run("SELECT svalue FROM {prefix}common_setting WHERE skey = 'regname'")
        if rows and re.fullmatch("[A-Za-z0-9_-]{1,100}", stored := reader.codec.text(rows[0][0])):
            name = stored
            redis.set(_MODULE_KEY, name, ex=_MODULE_SECONDS)
    return name
