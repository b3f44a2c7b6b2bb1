"""The settings as a tree, read from their classes."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import BaseModel


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The class of the table, or of the list of tables, that a setting of this type holds."""
    if get_origin(annotation) is None:
        is_section = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_section else None
    return next(filter(None, map(section_in, get_args(annotation))), None)


def names(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Every setting's dotted name."""
    for name, field in model.model_fields.items():
        yield prefix + name
        if section := section_in(field.annotation):
            yield from names(section, f"{prefix}{name}.")


def variable(name: str) -> str:
    return "PAIFANG_" + name.upper().replace(".", "__")


def no_such_setting(model: type[BaseModel], name: str) -> str:
    known = list(names(model))
    name = re.sub(r"\.\d+", "", name).lower()
    # In TOML, a line below a table's heading belongs to that table.
    if "." in name and name.rpartition(".")[2] in model.model_fields:
        return "there is no such setting; move it above the first [table]"
    close = get_close_matches(name, known, 1, 0.75)
    return "there is no such setting" + (f"; the nearest is {close[0]}" if close else "")


def misspelt_variables(model: type[BaseModel], environment: Mapping[str, str]) -> Iterator[str]:
    """A line for each variable that is nearly a setting. Sections check their own.

    Any other `PAIFANG_*` is left alone: Kubernetes and operators' own scripts set such names.
    """
    known = {variable(name) for name in names(model)}
    sections = tuple(
        f"{variable(name)}__"
        for name, field in model.model_fields.items()
        if section_in(field.annotation)
    )
    for given, value in sorted(environment.items()):
        name = given.upper()
        if not value or not name.startswith("PAIFANG_"):
            continue
        if name not in known and not name.startswith(sections):
            for close in get_close_matches(name, known, 1, 0.9):
                yield f"Bad setting {given}: there is no such setting; the nearest is {close}."
