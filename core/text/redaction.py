"""Hiding whatever looks like a credential in text that a caller wrote."""

import re

HIDDEN = "[hidden]"
# The shortest client secret that an owner may choose.
MIN_SECRET_LENGTH = 20

# Our own credentials, and anything else long enough to be one.
_TOKEN = re.compile(r"(?:pf[a-z]_|secret_|eyJ)[\w.-]{8,}|[\w+=-]{32,}")
_URL = re.compile(r"[A-Za-z][\w+.-]*:/")
# What comes before an @, and a query or fragment.
_PRIVATE_PARTS = re.compile(r"(?<=//)[^/]*(?=@)|(?<=[?#;]).+")


def redact(text: str) -> str:
    printable = "".join(filter(str.isprintable, text))
    return " ".join(map(_redact_word, printable.split(" ")))


def _redact_word(word: str) -> str:
    if _URL.match(word):
        return _TOKEN.sub(HIDDEN, _PRIVATE_PARTS.sub(HIDDEN, word))
    # The name of a parameter or a scope can be as long, but is nearly all small letters.
    is_random = sum(letter.isupper() or letter.isdigit() for letter in word) >= 6
    return HIDDEN if len(word) >= MIN_SECRET_LENGTH and is_random else _TOKEN.sub(HIDDEN, word)
