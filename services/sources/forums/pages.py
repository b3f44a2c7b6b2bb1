"""Where each kind of forum has its own pages for joining, and for a lost password."""

from core.settings.forum import ForumSettings
from services.sources.federation import Pages

# Any other kind gets its front page. Flarum has both as dialogs there.
_PATHS = {
    "discuz": ("member.php?mod=register", "member.php?mod=logging&action=login&viewlostpw=1"),
    "phpbb": ("ucp.php?mode=register", "ucp.php?mode=sendpassword"),
    "mybb": ("member.php?action=register", "member.php?action=lostpw"),
    "hustoj": ("registerpage.php", "lostpassword.php"),
    "xenforo": ("index.php?register/", "index.php?lost-password/"),
}


def of(forum: ForumSettings) -> Pages:
    sign_up, reset = _PATHS.get(forum.kind, ("", ""))
    return Pages(forum.title, f"{forum.site_url}/{sign_up}", f"{forum.site_url}/{reset}")
