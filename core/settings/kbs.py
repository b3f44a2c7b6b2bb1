"""Where a KBS keeps each field of `struct userec`: in the known builds, or as an operator says."""

from itertools import product
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from core.settings.types import Section

# `passmagic` in KBS's libBBS/pass.c.
MAGIC = "wwj&kcn4SMTHBBS MD5 p9w2d gen2rat8, //grin~~, 2001/5/7"
USERID_SIZE, FLAGS, NICKNAME_SIZE, DIGEST_SIZE = 14, 14, 40, 16

# Each bit of `userlevel` that makes a group. Those who lack `approved` are `unapproved`.
GROUP_BITS = {
    "approved": 0x10,
    "boards": 0x400,
    "accounts": 0x800,
    "sysop": 0x4000,
    "chief": 0x200000,
    "leaving": 0x4000000,
    "collective": 0x8000000,
}
GROUPS = ("unapproved", *GROUP_BITS)

Offset = Annotated[int, Field(gt=FLAGS)]


class Layout(Section):
    model_config = ConfigDict(frozen=True)

    record_size: int = Field(ge=64, le=4096)
    """`sizeof(struct userec)`."""
    time_size: Literal[4, 8] = 4
    """`sizeof(time_t)`."""
    firstlogin: Offset = 16
    """The offset of the time of joining."""
    numposts: Offset
    """The offset of the number of posts."""
    passwd: Offset | None = None
    """The offset of the DES hash, in a build with `CONV_PASS`."""
    passwd_size: int = Field(14, ge=14, le=128)
    """The size of that field."""
    username: Offset
    """The offset of the nickname."""
    md5passwd: Offset
    """The offset of the MD5 hash."""
    userlevel: Offset
    """The offset of the permission bits."""
    lastlogin: Offset
    """The offset of the last sign-in's time. It is read only to check the others."""

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        sizes: dict[str, int] = {"firstlogin": self.time_size, "lastlogin": self.time_size}
        sizes |= {"numposts": 4, "userlevel": 4, "passwd": self.passwd_size}
        sizes |= {"username": NICKNAME_SIZE, "md5passwd": DIGEST_SIZE}
        starts = sorted((start, name) for name in sizes if (start := getattr(self, name)))
        for (start, name), (limit, following) in zip(
            starts, [*starts[1:], (self.record_size, "the next record")], strict=True
        ):
            if start + sizes[name] > limit:
                raise ValueError(f"{name} runs into {following}")
        return self


def _built(
    time: int, *, host: int = 16, passwd: int = 0, os_64bit: bool = False, spare: int = 28
) -> Layout:
    """As a compiler for x86 lays it out, given the sizes that differ between builds."""
    level = [("userlevel", 4, 4)]
    times = [("lastlogin", time, time), ("stay", time, time)]
    # Each with its size and its alignment.
    fields = [
        ("userid, flags, title", 16, 1),
        ("firstlogin", time, time),
        ("lasthost", host, 1),
        ("numlogins", 4, 4),
        ("numposts", 4, 4),
        *([("passwd", passwd + 2, 1)] if passwd else []),
        ("username", NICKNAME_SIZE, 1),
        ("club rights", 32, 4),
        ("md5passwd", DIGEST_SIZE, 1),
        *(times + level if os_64bit else level + times),
        ("signature, userdefine", 12, 4),
        ("notedate", time, time),
        ("noteline, notemode", 8, 4),
        ("exittime", time, time),
        ("usedspace", 4 + spare, 4),
        ("record_size", 0, time),
    ]
    offsets, end = {"time_size": time, "passwd_size": passwd or 14}, 0
    for name, size, alignment in fields:
        end += -end % alignment
        if name in Layout.model_fields:
            offsets[name] = end
        end += size
    return Layout.model_validate(offsets)


def _known() -> dict[str, Layout]:
    layouts = {"pybbs": _built(4, passwd=14, spare=0)}
    for build, time, os_64bit in (("32", 4, False), ("64", 8, False), ("64-os64bit", 8, True)):
        for (ipv6, host), (convpass, passwd) in product(
            (("", 16), ("-ipv6", 46)), (("", 0), ("-convpass", 14))
        ):
            name = f"kbs{build}{ipv6}{convpass}"
            layouts[name] = _built(time, host=host, passwd=passwd, os_64bit=os_64bit)
        layouts[f"free{build}"] = _built(time, passwd=35, os_64bit=os_64bit)
    return layouts


LAYOUTS = _known()
