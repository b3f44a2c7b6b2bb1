"""Telling the file's layout. It has no header, so only its records can show it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from core import clock
from core.forum_hashes import kbs as hashes
from core.i18n import _
from core.settings.kbs import GROUP_BITS, LAYOUTS, Layout
from services.sources.forums.kbs.index import Index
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
# A file may have so many odd records, or a tenth if that is more.
FEW_ODD = 2
_USUAL_LEVEL = MAY_SIGN_IN | MAY_POST | GROUP_BITS["approved"]
# Few members have a bit from this one up, but a time or preferences in their place do.
_RARE_BITS = 0x10000


def detect(file: Passwds, former: Layout | None = None) -> Layout:
    """The one layout that the records bear out. A size that divides proves nothing."""
    as_before = _sample(file, former) if former else []
    if former and _fits(as_before) and _lets_anyone_in(as_before):
        return former
    samples = {name: _sample(file, layout) for name, layout in LAYOUTS.items()}
    fitting = [name for name, slots in samples.items() if _fits(slots)]
    best = _best({name: samples[name] for name in fitting})
    if len(best) == 1 and _lets_anyone_in(samples[best[0]]):
        return LAYOUTS[best[0]]
    if former and makes_sense(as_before) and (_fits(as_before) or not fitting):
        return former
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


def confirmed_index(file: Passwds, layout: Layout) -> Index:
    """The layout gets the benefit of the doubt. One reading gives the index and the sample."""
    sample: list[Userec] = []

    def sampled(block: bytes) -> bytes:
        sample.extend(islice(_ever_used(block, layout), SAMPLE_SIZE - len(sample)))
        return block

    index = Index.of(file.version, layout, map(sampled, _blocks(file, layout)))
    if not makes_sense(sample):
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
    return index


def makes_sense(slots: Sequence[Userec]) -> bool:
    # Permissions that are read from the wrong place must not pass for a ban of everyone.
    has_rights = len(_members(slots)) <= FEW_MEMBERS or _lets_anyone_in(slots)
    return has_rights and _is_mostly_sound(slots)


def _fits(slots: Sequence[Userec]) -> bool:
    """It leaves permissions aside, or the right layout could lose for showing a ban."""
    members = _members(slots)
    telling = sum(_has_hash(member) or _is_time(member.last_login) for member in members)
    odd = _odd(slots)
    # A record size that is a little off garbles the second record, and leaves the first sound.
    garbled = sum(map(_is_garbled, odd))
    has_few_odd = len(odd) <= max(FEW_ODD, len(slots) // 10) and 4 * garbled <= len(slots)
    return 2 * telling >= len(members) > 0 and has_few_odd and _is_mostly_sound(slots)


def _best(samples: dict[str, list[Userec]]) -> list[str]:
    """Among layouts that fit. A wrong record size finds only the first member."""
    ranks = {name: (len(_members(slots)), -len(_odd(slots))) for name, slots in samples.items()}
    best = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    telling = [name for name in best if _shows_permissions(samples[name])]
    if len(telling) == 1 and all(each.level < _RARE_BITS for each in _members(samples[telling[0]])):
        return telling
    return best


def _lets_anyone_in(slots: Sequence[Userec]) -> bool:
    sound = filter(_is_plausible, _members(slots))
    return any(member.level & MAY_SIGN_IN and _has_hash(member) for member in sound)


def _shows_permissions(slots: Sequence[Userec]) -> bool:
    """Whether they, or the time beside them, hold what zeros in their place would not give."""
    members = _members(slots)
    telling = sum(
        _is_time(member.last_login) or member.level & _USUAL_LEVEL == _USUAL_LEVEL
        for member in members
    )
    return 2 * telling > len(members)


def _is_mostly_sound(slots: Sequence[Userec]) -> bool:
    """Half will do, if the others are odd only in their IDs or dates of joining."""
    odd = _odd(slots)
    if 2 * len(odd) == len(slots) > 0:
        return not any(map(_is_garbled, odd))
    return 2 * len(odd) < len(slots)


def _members(slots: Sequence[Userec]) -> list[Userec]:
    return [slot for slot in slots if slot.is_member and _has_id(slot)]


def _odd(slots: Sequence[Userec]) -> list[Userec]:
    return [slot for slot in slots if not _is_plausible(slot)]


def _is_plausible(slot: Userec) -> bool:
    """Free slots count: with a wrong record size, most members seem to be in the midst of one."""
    is_in_step = _is_time(slot.first_login) or _is_time(slot.last_login) or _has_hash(slot)
    return (
        (is_in_step if slot.is_free else _has_id(slot))
        and slot.first_login < _latest()
        and (slot.last_login == 0 or _is_time(slot.last_login))
        and (_has_hash(slot) or not any(slot.digest))
    )


def _is_garbled(slot: Userec) -> bool:
    has_last_login = slot.last_login == 0 or _is_time(slot.last_login)
    return len(slot.userid) == 1 or not (_has_hash(slot) and has_last_login)


def _has_id(slot: Userec) -> bool:
    """A lone letter with no date may be the end of a longer ID, read out of step."""
    return len(slot.userid) > (0 if _is_time(slot.first_login) else 1)


def _has_hash(slot: Userec) -> bool:
    if slot.old_hash:
        return hashes.is_crypt(slot.old_hash)
    return slot.digest.count(0) <= MAX_ZEROS_IN_DIGEST


def _is_time(seconds: int) -> bool:
    return EARLIEST < seconds < _latest()


def _latest() -> int:
    return clock.unix(clock.after(SECONDS_AHEAD))


def _sample(file: Passwds, layout: Layout) -> list[Userec]:
    slots = (slot for block in _blocks(file, layout) for slot in _ever_used(block, layout))
    return list(islice(slots, SAMPLE_SIZE))


def _blocks(file: Passwds, layout: Layout) -> Iterable[bytes]:
    return [] if file.size % layout.record_size else file.blocks(layout.record_size)


def _ever_used(block: bytes, layout: Layout) -> Iterator[Userec]:
    size, blank = layout.record_size, bytes(layout.record_size)
    if _has_data(block):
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
