"""HTML entities, as PHP puts them in the text that a forum stores."""

import html
import re
from html.entities import codepoint2name

_NAMED = {point: f"&{name};" for point, name in codepoint2name.items()}
_SPECIAL = {point: _NAMED[point] for point in b'&<>"'}


def htmlspecialchars(text: str) -> str:
    """With `ENT_COMPAT`."""
    return text.translate(_SPECIAL)


def htmlentities(text: str) -> str:
    """With `ENT_QUOTES`."""
    return text.translate(_NAMED).replace("'", "&#039;")


def decode(text: str) -> str:
    # Alone, `html.unescape` would also find an entity in `print&copy@example.com`.
    return re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), text)
