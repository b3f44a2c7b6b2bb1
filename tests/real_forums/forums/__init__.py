"""The real forums, each installed from a folder of its source."""

from tests.real_forums.forums.discuz import Discuz
from tests.real_forums.forums.hustoj import Hustoj
from tests.real_forums.forums.mybb import MyBB
from tests.real_forums.forums.phpbb import PhpBB

FORUMS = {forum.kind: forum for forum in (Discuz, PhpBB, MyBB, Hustoj)}
