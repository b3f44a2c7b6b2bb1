"""A description of each forum's software. docs/accounts/forums.md says how each was checked."""

from core.settings.forum import ForumSettings
from services.sources.forums.kind import Kind
from services.sources.forums.kinds import custom, discuz, flarum, hustoj, mybb, phpbb, xenforo

KINDS = {
    "discuz": discuz.DISCUZ,
    "ucenter": discuz.UCENTER,
    "phpbb": phpbb.PHPBB,
    "flarum": flarum.FLARUM,
    "xenforo": xenforo.XENFORO,
    "mybb": mybb.MYBB,
    "hustoj": hustoj.HUSTOJ,
}


def kind_of(forum: ForumSettings) -> Kind:
    return custom.describe(forum) if forum.kind == "custom" else KINDS[forum.kind]
