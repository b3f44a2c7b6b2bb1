"""Members whom the source forum has deleted or anonymized."""

from sqlalchemy import select

from core import clock
from core.storage.database import db
from models import User
from services.site import images
from services.sources import provisioning
from services.sources.provisioning import Member

# Discourse keeps an anonymized member, under a new name and an address that ends in this.
ANONYMIZED = "@anonymized.invalid"


def is_anonymized(email: str | None) -> bool:
    return bool(email and email.lower().endswith(ANONYMIZED))


def forget(source: str, member_ids: list[str]) -> None:
    """End their access, and erase who they were. The account stays, since it may own apps."""
    listed = select(User).where(User.source == source, User.source_id.in_(member_ids))
    for user in db.session.scalars(listed).all():
        # No name at the forum has a space.
        nobody = Member(id=str(user.source_id), username=f"deleted {user.source_id}")
        if user.username != nobody.username:
            provisioning.ban(user)
            provisioning.update(user, nobody)
            # Also after an earlier ban, so that no reply from before now can undo this.
            user.banned_at = clock.now()
            user.display_name, user.xmoj_username = "", None
            user.avatar_id = images.replace(user.avatar_id, None, field="avatar_file")
    db.session.commit()
