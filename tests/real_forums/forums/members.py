"""Who is at every forum."""

import time
from dataclasses import dataclass

from PIL import Image, ImageDraw

PASSWORD = "forum-pass-1"
DAY = 86400
STARTED = int(time.time())


@dataclass(frozen=True)
class Member:
    name: str
    ascii_name: str
    posts: int = 0
    credits: int = 0
    days: int = 0
    colour: tuple | None = None
    """Of their avatar, which tells it from anyone else's."""
    answer: str = ""
    """To their security question, at a forum that has those."""

    @property
    def email(self):
        return f"{self.ascii_name}@example.com"

    @property
    def joined_at(self):
        return STARTED - self.days * DAY

    def draw_avatar(self, path):
        picture = Image.new("RGB", (90, 90), self.colour)
        pen = ImageDraw.Draw(picture)
        pen.ellipse((30, 16, 60, 46), "white")
        pen.ellipse((15, 52, 75, 112), "white")
        path.parent.mkdir(parents=True, exist_ok=True)
        picture.save(path)


ADMIN = Member("admin", "admin")
ALICE = Member("alice", "alice", posts=128, credits=640, days=400, colour=(200, 80, 40))
ZHANG = Member("张三", "zhangsan", posts=57, credits=260, days=90, colour=(30, 120, 110))
CAREFUL = Member("carol", "carol", posts=30, credits=60, days=45, answer="blue")
NEWCOMER = Member("nina", "nina", posts=2, credits=2, days=1)
SPAMMER = Member("sam", "sam", posts=40, credits=70, days=60)
BANNED = Member("ben", "ben", posts=40, credits=70, days=60)
# The installer makes the admin.
MEMBERS = [ALICE, ZHANG, CAREFUL, NEWCOMER, SPAMMER, BANNED]
