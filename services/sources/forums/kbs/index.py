"""Which slot has which ID. A process keeps one index, and the slot itself has the last word."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress, count
from typing import Self

from core.settings.kbs import Layout
from services.sources.forums.kbs.passwds import Version

# A line break, then an ID of up to 12 letters with its NUL.
WIDTH = 14


@dataclass(frozen=True)
class Index:
    version: Version
    layout: Layout
    # Each slot's ID, in lower case. A dict would take a tenfold memory, and as much longer to make.
    column: bytes = field(repr=False)

    @classmethod
    def of(cls, version: Version, layout: Layout, blocks: Iterable[bytes]) -> Self:
        """Copies the IDs out by strides, and parses no record."""
        size, parts = layout.record_size, []
        for block in blocks:
            part = bytearray(b"\n") * (len(block) // size * WIDTH)
            for position in range(WIDTH - 1):
                part[position + 1 :: WIDTH] = block[position::size]
            parts.append(part.lower())
        return cls(version, layout, b"".join(parts))

    def slots_of(self, userid: str) -> list[int]:
        """It searches to the end, so the time does not tell whether or where the ID is."""
        found = re.finditer(re.escape(f"\n{userid.lower()}\0".encode()), self.column)
        return [each.start() // WIDTH + 1 for each in found if each.start() % WIDTH == 0]

    def taken(self) -> Iterator[int]:
        return compress(count(1), self.column[1::WIDTH])

    def taken_from_the_end(self) -> Iterator[int]:
        initials = self.column[1::WIDTH].rstrip(b"\0")
        return compress(range(len(initials), 0, -1), reversed(initials))
