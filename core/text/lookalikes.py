"""Whether one name could be mistaken for another."""

import re
import unicodedata

from core.text import comparison_key, visible

# What is drawn like each Latin letter: digits, and Cyrillic, Greek and Armenian letters.
_DRAWN_LIKE = {
    "a": "АаΑαɑ",
    "b": "ВвЬьΒβ",
    "c": "СсϹϲ",
    "d": "Ԁԁ",
    "e": "ЕеΕε",
    "f": "ҒғϜϝք",
    "g": "Ԍԍց",
    "h": "НнҺһΗհ",
    "j": "ЈјͿϳ",
    "k": "КкΚκ",
    "l": "iI1|ІіӀӏΙιǀ",
    "m": "МмΜ",
    "n": "пΝηոռ",
    "o": "0ОоΟοσՕօ",
    "p": "РрΡρ",
    "q": "Ԛԛզ",
    "s": "ЅѕՏ",
    "t": "ТтΤτ",
    "u": "υՍս",
    "v": "Ѵѵν",
    "w": "Ԝԝω",
    "x": "ХхΧχ",
    "y": "УуҮүΥγ",
    "z": "Ζ",
}
_SHAPES = str.maketrans({each: latin for latin, alike in _DRAWN_LIKE.items() for each in alike})
# Small capitals, and letters with a hook, a stroke or no dot, say in their name what they vary.
_VARIANT = re.compile(r"LATIN .*?\b([A-Z])(?: WITH .*)?$")
_ACCENTS = re.compile("[\u0300-\u036f]")


def passes_for(name: str, other: str) -> bool:
    """Apart from case, accents, spaces, punctuation and letters that are drawn alike."""
    # Folded as well as not, since a capital and its small letter can look like different letters.
    folded = comparison_key(name), comparison_key(other)
    return folded[0] == folded[1] or _look_alike(name, other) or _look_alike(*folded)


def _look_alike(name: str, other: str) -> bool:
    seen, real = _outline(name), _outline(other)
    if not real or len(seen) != len(real):
        return False
    odd = [(letter, wanted) for letter, wanted in zip(seen, real, strict=True) if letter != wanted]
    # No table has every alphabet, so a few foreign letters in a Latin word count as any letter.
    return len(odd) * 2 < len(real) and all(
        wanted.isascii() and _is_foreign_letter(letter) for letter, wanted in odd
    )


def _is_foreign_letter(letter: str) -> bool:
    return not letter.isascii() and unicodedata.east_asian_width(letter) != "W"


def _outline(name: str) -> str:
    # Symbols go first, or the normal form would spell ™ out.
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", re.sub("[™℠]", "", visible(name))))
    shapes = "".join(map(_plain, bare.translate(_SHAPES))).casefold().translate(_SHAPES)
    letters = "".join(shape for shape in shapes if unicodedata.category(shape)[0] in "LMN")
    return letters.replace("rn", "m").replace("vv", "w")


def _plain(letter: str) -> str:
    variant = _VARIANT.search(unicodedata.name(letter, ""))
    return variant[1] if variant else letter
