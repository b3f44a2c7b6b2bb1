"""What an operator is told when Paifang cannot start."""

import re
from typing import get_origin

import click
from pydantic import BaseModel
from pydantic_core import ErrorDetails

from core.settings import catalogue


class StartupError(click.ClickException):
    """The message is one line that an operator can act on, and is all that `flask run` prints."""


class BadSettings(StartupError):
    """Its message is the first of the problems."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__(problems[0])
        self.problems = problems


# By the start of pydantic's name for the error. Its own words are meant for programmers.
_REASONS = {
    "missing": "is required. {meaning}",
    "value_error": "{error}",
    "literal_error": "must be {expected}",
    "bool_": "must be true or false",
    "int_": "must be a whole number, with no unit",
    "float_": "must be a number, such as 2 or 0.5",
    "finite_number": "must be a finite number",
    "greater_than_equal": "must be at least {ge:.15g}",
    "greater_than": "must be greater than {gt:.15g}",
    "less_than_equal": "must be at most {le:.15g}",
    "less_than": "must be less than {lt:.15g}",
    "string_too_short": "must be at least {min_length} characters long",
    "too_short": "must be at least {min_length} characters long",
    "string_too_long": "must be at most {max_length} characters long",
    "string_type": "must be text, in quotes",
    "path_type": "must be a path, in quotes",
    "list_type": 'must be a list, such as ["a", "b"]',
    "dict_type": 'must be a table, such as {{ name = "value" }}',
}


def describe(model: type[BaseModel], error: ErrorDetails) -> str:
    """One line that never holds the value, which may be a secret."""
    place = ".".join(str(part) for part in error["loc"])
    return " ".join(f"Bad setting {place}: {_reason(model, place, error).rstrip('.')}.".split())


def _reason(model: type[BaseModel], place: str, error: ErrorDetails) -> str:
    kind, name = error["type"], re.sub(r"\.\d+", "", place)
    if kind == "extra_forbidden":
        return catalogue.no_such_setting(model, name)
    field = catalogue.fields(model).get(name)
    if field and catalogue.section_in(field.annotation) and kind.endswith("_type"):
        if get_origin(field.annotation) is list:
            return f"put it in config.toml, with the heading [[{name}]] above each one"
        return f"must be a table: [{name}] in config.toml, or {catalogue.variable(name)}__<NAME>"
    details = error.get("ctx", {})
    if details.get("min_length") == 1:
        return "must not be empty"
    reason = next(
        (words for start, words in _REASONS.items() if kind.startswith(start)),
        "cannot be used as it is written. {meaning}",
    )
    return reason.format(meaning=field.description if field else "", **details)
