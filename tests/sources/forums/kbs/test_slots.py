"""From a slot's number to an account, as the import of pybbs' apps needs."""

from datetime import UTC, datetime

import pytest

from core.storage.database import db
from services.errors import Conflict, Unavailable
from services.sources.forums import slots


def test_a_member_gets_the_account_that_they_later_sign_in_to(site, bbs):
    bbs.add("Carol", uid=7, firstlogin=1_300_000_000)
    with site.context():
        holder = slots.holder(7)
        assert (holder.userid, holder.is_banned) == ("Carol", False)
        assert holder.first_login == datetime.fromtimestamp(1_300_000_000, UTC)
        assert slots.account_here(holder) is None
        sub = slots.account_of(holder).sub
        db.session.commit()
        assert slots.account_here(holder).sub == sub
    site.member("carol")
    assert site.account_of(7).sub == sub


def test_nobody_holds_a_free_slot_or_the_guests_and_the_banned_get_a_banned_account(site, bbs):
    bbs.add("carol"), bbs.add("guest"), bbs.remove(bbs.add("gone")), bbs.ban(bbs.add("dave"))
    with site.context():
        assert [slots.holder(uid) for uid in (-1, 0, 2, 3, 5, 51, 2**70)] == [None] * 7
        assert slots.holder(4).is_banned
        assert not slots.account_of(slots.holder(4)).is_active


def test_a_bad_file_is_not_taken_for_free_slots(site, bbs):
    with site.context(), pytest.raises(Unavailable):
        slots.holder(1)


def test_it_needs_a_kbs(site):
    with site.context(), pytest.raises(Conflict):
        slots.holder(1)
