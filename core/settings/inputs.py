"""Where settings are written: `config.toml`, the environment, and the files that either names."""

import json
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, SecretStr
from pydantic.fields import FieldInfo

from core.settings import catalogue
from core.settings.errors import StartupError

MAX_FILE_CHARACTERS = 1024 * 1024

Table = dict[str, Any]


class Inputs:
    """Reads each source into a table of plain values, and collects what is wrong with them."""

    def __init__(self, model: type[BaseModel]) -> None:
        self._model = model
        self.problems: list[str] = []

    def environment(self, variables: Mapping[str, str]) -> Table:
        self.problems += catalogue.misspelt_variables(self._model, variables)
        known = catalogue.fields(self._model)
        table: Table = {}
        for variable, text in sorted(variables.items()):
            name = catalogue.name_of(variable)
            is_ours = variable.upper().startswith(catalogue.PREFIX)
            if is_ours and catalogue.is_read(self._model, name) and _unquoted(text):
                value = _value(known.get(name), text)
                for key in reversed(name.split(".")):
                    value = {key: value}
                table = merged(table, value)
        return self._with_files(self._model, table, "", catalogue.variable)

    def config_file(self, path: Path) -> Table:
        try:
            # Windows editors put a byte-order mark first.
            table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except FileNotFoundError:
            return {}
        except UnicodeDecodeError:
            raise StartupError(f"{path} is not UTF-8. Save it again in that encoding.") from None
        except OSError as error:
            raise StartupError(f"Cannot read {path}: {error.strerror}.") from None
        except tomllib.TOMLDecodeError as error:
            raise StartupError(
                f'Cannot read {path}: {error}. Write each setting once, as name = "text", with'
                " straight quotes. Text that holds a backslash goes in single quotes."
            ) from None
        return self._with_files(self._model, table, "", str)

    def _with_files(
        self, model: type[BaseModel], given: Table, prefix: str, spell: Callable[[str], str]
    ) -> Table:
        """Replace each `NAME_file` with `NAME`, as that file has it."""
        table = dict(given)
        for name, field in model.model_fields.items():
            key = f"{name}_file"
            if key not in model.model_fields and (path := table.pop(key, "")) != "":
                try:
                    value = _value(field, _read_file(path))
                    # An entry point may have copied the file into the variable.
                    if table.get(name, "") not in ("", value):
                        raise ValueError(f"give it or {spell(prefix + name)}, not both")
                    table[name] = value
                except ValueError as error:
                    self.problems.append(f"Bad setting {spell(prefix + key)}: {error}.")
            if name in table and (section := catalogue.section_in(field.annotation)):
                table[name] = self._inside(section, table[name], f"{prefix}{name}.", spell)
        return table

    def _inside(
        self, model: type[BaseModel], given: object, prefix: str, spell: Callable[[str], str]
    ) -> object:
        if isinstance(given, list):
            return [
                self._inside(model, item, f"{prefix}{index}.", spell)
                for index, item in enumerate(given)
            ]
        return self._with_files(model, given, prefix, spell) if isinstance(given, dict) else given


def merged(lower: Any, higher: Any) -> Any:
    if not (isinstance(lower, dict) and isinstance(higher, dict)):
        return higher
    return lower | {key: merged(lower.get(key), value) for key, value in higher.items()}


def _read_file(path: object) -> str:
    """A value that is kept in a file. No error names the path: it may be the secret itself."""
    if not isinstance(path, str):
        raise ValueError("must be the path of a file, in quotes")
    try:
        with Path(path).expanduser().open(encoding="utf-8-sig") as file:
            text = file.read(MAX_FILE_CHARACTERS + 1)
    except OSError as error:
        raise ValueError(f"cannot read the file that it names: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ValueError("the file that it names must hold UTF-8 text") from None
    except (RuntimeError, ValueError):
        raise ValueError("must be the path of a file") from None
    if len(text) > MAX_FILE_CHARACTERS:
        raise ValueError("the file that it names is over 1 MB")
    # Taken as unset, it would have a new key or a new database made.
    if not _unquoted(text):
        raise ValueError("the file that it names is empty")
    return text.rstrip("\n")


def _value(field: FieldInfo | None, text: str) -> Any:
    if field and catalogue.bare(field.annotation) is SecretStr:
        return text  # A quote or a space may be part of it.
    text = _unquoted(text)
    if field and catalogue.section_in(field.annotation):
        try:
            return json.loads(text)
        except ValueError:
            return text
    return text


def _unquoted(text: str) -> str:
    """`docker run --env-file` passes quotes on, and a file from Windows ends lines with CR."""
    text = text.strip()
    quote, inside = text[:1], text[1:-1]
    is_quoted = len(text) > 1 and quote in "\"'" and text.endswith(quote) and quote not in inside
    return inside.strip() if is_quoted else text
