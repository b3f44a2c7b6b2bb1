"""The values that a PHP file sets outright. It is read as text, in one pass, and never run."""

import re
from collections.abc import Iterator
from typing import Any

MAX_DEPTH = 8


class Computed:
    """A value that only running the file would give, such as that of `getenv()`."""


# Whatever is left open runs to the end of the text, so that nothing is scanned twice.
_TOKEN = re.compile(
    r"""
    (?P<skip> [\s\ufeff]++ | /\*.*?(?:\*/|\Z) | (?://|\#)(?:(?!\?>)[^\r\n])*+ )
    | (?P<end> ; | <\?(?:php)? | \?>.*?(?=<\?|\Z) )
    | '(?:[^'\\]|\\.)*+'? | "(?:[^"\\]|\\.)*+"?
    | <<<[ ]?['"]?(?P<label>\w{1,40}+).*?(?:\n[ \t]*+(?P=label)\b|\Z)
    | \$?\w++ | => | [.?]\??= | .
    """,
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(rb"\\(?:([0-7]{1,3})|x([0-9A-Fa-f]{1,2})|u\{([0-9A-Fa-f]{1,5})\}|(.))", re.S)
_LETTERS = dict(zip(b'nrtvef\\$"', b'\n\r\t\v\x1b\f\\$"', strict=True))
_WORDS = {"null": "", "false": "", "true": "1"}

Tokens = list[str]


def values(source: str) -> dict[str, Any]:
    """Variables under `$name`, constants under their names, and what is returned under `return`.

    Each is text, a dict of the same, or `Computed`. What depends on a condition is left out.
    """
    found: dict[str, Any] = {}
    for statement in _statements(source):
        match [token for token in statement if token not in ("@", "static")]:
            case [word, "(", *rest, ")"] if word.lower() == "define":
                name, value, *_more = *map(_value, _split(rest, ",")), Computed, Computed
                if isinstance(name, str):
                    # A constant keeps its first value, and a variable takes its last.
                    found.setdefault(name, value)
            case ["return", *rest]:
                found.setdefault("return", _value(rest))
            case [variable, *rest] if variable.startswith("$"):
                _assign(found, variable, rest)
    return found


def _statements(source: str) -> Iterator[Tokens]:
    statement: Tokens = []
    depth = 0
    for token in _TOKEN.finditer(source + "\n;"):
        if token["end"] or token[0] in ("{", "}"):
            if not depth:
                yield statement
            statement = []
            depth = max(0, depth + (token[0] == "{") - (token[0] == "}"))
        elif not token["skip"]:
            statement.append(token[0])


def _assign(table: dict[str, Any], key: object, rest: Tokens) -> None:
    """`rest` is what follows the variable's name, as in `['db'][1] = 'value'`."""
    for _level in range(MAX_DEPTH):
        if not isinstance(key, str):
            return
        match rest:
            case ["[", index, "]", *rest]:
                if not isinstance(table.get(key), dict):
                    table[key] = {}
                table, key = table[key], _scalar(index)
            case ["=" | ".=" as operator, *value]:
                table[key] = _value(value) if operator == "=" else Computed
                return


def _value(tokens: Tokens, depth: int = 0) -> object:
    match tokens:
        case ["[", *items, "]"] | ["array" | "Array", "(", *items, ")"] if depth < MAX_DEPTH:
            pairs = [_split(item, "=>") for item in _split(items, ",") if item]
            return {
                _value(pair[0], MAX_DEPTH) if pair[1:] else str(at): _value(pair[-1], depth + 1)
                for at, pair in enumerate(pairs)
            }
    parts = [_scalar(part[0]) if len(part) == 1 else Computed for part in _split(tokens, ".")]
    texts = [part for part in parts if isinstance(part, str)]
    return "".join(texts) if texts == parts else Computed


def _split(tokens: Tokens, separator: str) -> list[Tokens]:
    """At each separator that is in no brackets."""
    parts: list[Tokens] = [[]]
    depth = 0
    for token in tokens:
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if token == separator and not depth:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _scalar(token: str) -> object:
    if token.startswith("'"):
        return re.sub(r"\\([\\'])", r"\1", token[1:-1])
    if token.startswith('"'):
        return _double_quoted(token[1:-1].encode(errors="replace"))
    return token if token.isdecimal() else _WORDS.get(token.lower(), Computed)


def _double_quoted(text: bytes) -> object:
    if re.search(rb"\$[A-Za-z_{\x80-\xff]|\{\$", _ESCAPE.sub(b" ", text)):
        return Computed
    return _ESCAPE.sub(_unescaped, text).decode(errors="replace")


def _unescaped(escape: re.Match[bytes]) -> bytes:
    octal, hexadecimal, point, letter = escape.groups()
    if point:
        return chr(int(point, 16)).encode(errors="surrogatepass")
    if letter:
        return bytes([_LETTERS[letter[0]]]) if letter[0] in _LETTERS else escape[0]
    return bytes([int(octal, 8) % 256 if octal else int(hexadecimal, 16)])
