"""The settings as a tree, read from their classes."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

PREFIX = "PAIFANG_"


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The class of the table, or of the list of tables, that a setting of this type holds."""
    if get_origin(annotation) is None:
        is_section = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_section else None
    return next(filter(None, map(section_in, get_args(annotation))), None)


def bare(annotation: Any) -> Any:
    """A setting's type, without its checks and without `| None`."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return bare(get_args(annotation)[0])
    return annotation


def fields(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every setting, by its dotted name."""
    found = {}
    for name, field in model.model_fields.items():
        found[prefix + name] = field
        if section := section_in(field.annotation):
            found |= fields(section, f"{prefix}{name}.")
    return found


def variable(name: str) -> str:
    return PREFIX + name.upper().replace(".", "__")


def name_of(variable: str) -> str:
    return variable.upper().removeprefix(PREFIX).lower().replace("__", ".")


def is_read(model: type[BaseModel], name: str) -> bool:
    """Whether the variable of this name is a setting, or is in a table, which checks its own."""
    table, dot, _ = name.partition(".")
    if dot:
        return table in model.model_fields and bool(
            section_in(model.model_fields[table].annotation)
        )
    return name in model.model_fields or name.removesuffix("_file") in model.model_fields


def no_such_setting(model: type[BaseModel], name: str) -> str:
    name = re.sub(r"\.\d+", "", name).lower()
    last = name.rpartition(".")[2]
    # In TOML, a line below a table's heading belongs to that table.
    if "." in name and is_read(model, last):
        return "there is no such setting; move it above the first [table]"
    close = get_close_matches(name, fields(model), 1, 0.75)
    return "there is no such setting" + (f"; the nearest is {close[0]}" if close else "")


def unread_variables(model: type[BaseModel], environment: Mapping[str, str]) -> Iterator[str]:
    for given, value in sorted(environment.items()):
        # Kubernetes sets these for each service whose name starts like ours.
        is_service_link = value.startswith("tcp://") or re.search(r"_SERVICE_|_PORT_\d", given)
        is_ours = given.upper().startswith(PREFIX) and not is_service_link
        if value and is_ours and not is_read(model, name_of(given)):
            yield given


def misspelt_variables(model: type[BaseModel], environment: Mapping[str, str]) -> Iterator[str]:
    """A line for each variable that is nearly a setting. Operators' own scripts use the rest."""
    known = [variable(name) for name in fields(model)]
    for given in unread_variables(model, environment):
        name = given.upper()
        stem, suffix = name.removesuffix("_FILE"), "_FILE" if name.endswith("_FILE") else ""
        close = get_close_matches(name, known, 1, 0.9) or [
            found + suffix for found in get_close_matches(stem, known, 1, 0.9)
        ]
        if close:
            yield f"Bad setting {given}: there is no such setting; the nearest is {close[0]}."
