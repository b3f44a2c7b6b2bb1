"""Telling the file's layout. It has no header, so only its records can show it."""

from collections.abc import Iterator, Sequence
from itertools import islice

from core import clock
from core.forum_hashes import kbs as hashes
from core.i18n import _
from core.settings.kbs import GROUP_BITS, LAYOUTS, Layout
from services.sources.forums.kbs.passwds import Passwds, Refused
from services.sources.forums.kbs.userec import MAY_POST, MAY_SIGN_IN, Userec

SAMPLE_SIZE = 200
# 1990, before any such BBS.
EARLIEST = 631_152_000
SECONDS_AHEAD = 366 * 24 * 3600
# An MD5 has more of them once in 30,000.
MAX_ZEROS_IN_DIGEST = 2
# Of so few members, all may well be banned.
FEW_MEMBERS = 4
_USUAL_LEVEL = MAY_SIGN_IN | MAY_POST | GROUP_BITS["approved"]


def detect(file: Passwds) -> Layout:
    """The one known layout that the records bear out. A size that divides proves nothing."""
    samples = {name: _sample(file, layout) for name, layout in LAYOUTS.items()}
    fitting = [name for name, slots in samples.items() if _fits(slots)]
    if len(fitting) == 1 and _shows_permissions(samples[fitting[0]]):
        return LAYOUTS[fitting[0]]
    if fitting:
        raise Refused(
            _(
                "The layout of .PASSWDS cannot be told: it may be %(names)s.",
                names=", ".join(fitting),
            ),
            _("Set forum.layout to the one that the BBS was built with."),
        )
    _require_members(file)
    raise Refused(
        _(
            ".PASSWDS (%(size)d bytes) fits no known layout. It is cut short, another kind of file,"
            " or from a changed KBS.",
            size=file.size,
        ),
        _("Run `miscd flush` at the BBS. If the file is whole, set forum.layout or forum.offsets."),
    )


def confirm(file: Passwds, layout: Layout) -> None:
    """For a layout that is stated, or was detected before. It gets the benefit of the doubt."""
    if not makes_sense(_sample(file, layout)):
        _require_members(file)
        raise Refused(
            _(
                ".PASSWDS (%(size)d bytes) does not read as records of %(record)d bytes in this"
                " layout. It is cut short, another kind of file, or in another layout.",
                size=file.size,
                record=layout.record_size,
            ),
            _("Run `miscd flush` at the BBS. If the file is whole, correct forum.layout."),
        )


def makes_sense(slots: Sequence[Userec]) -> bool:
    members = [slot for slot in slots if slot.is_member]
    # Permissions that are read from the wrong place must not pass for a ban of everyone.
    has_rights = len(members) <= FEW_MEMBERS or any(each.level & MAY_SIGN_IN for each in members)
    return has_rights and 2 * sum(map(_is_plausible, slots)) > len(slots)


def _fits(slots: Sequence[Userec]) -> bool:
    """It leaves permissions aside, or the right layout could lose for showing a ban."""
    members = [slot for slot in slots if slot.is_member]
    # A large, old file has a few damaged records.
    is_sound = sum(map(_is_plausible, slots)) >= 0.9 * len(slots)
    return is_sound and 2 * sum(map(_has_hash, members)) > len(members)


def _shows_permissions(slots: Sequence[Userec]) -> bool:
    """Whether they, or the time beside them, hold what zeros in their place would not give."""
    members = [slot for slot in slots if slot.is_member]
    telling = sum(
        _is_time(member.last_login) or member.level & _USUAL_LEVEL == _USUAL_LEVEL
        for member in members
    )
    return 2 * telling > len(members) and any(member.level & MAY_SIGN_IN for member in members)


def _is_plausible(slot: Userec) -> bool:
    """Free slots count: with a wrong record size, most members seem to be in the midst of one."""
    is_in_step = _is_time(slot.first_login) or _is_time(slot.last_login)
    return (
        (is_in_step if slot.is_free else bool(slot.userid))
        and slot.first_login < _latest()
        and (slot.last_login == 0 or _is_time(slot.last_login))
        and (_has_hash(slot) or not any(slot.digest))
    )


def _has_hash(slot: Userec) -> bool:
    if slot.old_hash:
        return hashes.is_crypt(slot.old_hash)
    return slot.digest.count(0) <= MAX_ZEROS_IN_DIGEST


def _is_time(seconds: int) -> bool:
    return EARLIEST < seconds < _latest()


def _latest() -> int:
    return clock.unix(clock.after(SECONDS_AHEAD))


def _sample(file: Passwds, layout: Layout) -> list[Userec]:
    if file.size % layout.record_size:
        return []
    return list(islice(_ever_used(file, layout), SAMPLE_SIZE))


def _ever_used(file: Passwds, layout: Layout) -> Iterator[Userec]:
    size, blank = layout.record_size, bytes(layout.record_size)
    for block in filter(_has_data, file.blocks(size)):
        slots = (block[start : start + size] for start in range(0, len(block), size))
        yield from (Userec(data, layout) for data in slots if data != blank)


def _has_data(block: bytes) -> bool:
    return block != bytes(len(block))


def _require_members(file: Passwds) -> None:
    if not any(map(_has_data, file.blocks(256))):
        raise Refused(
            _(".PASSWDS is empty, or holds only zeros."),
            _("Run `miscd flush` at the BBS, which writes it anew."),
        )
