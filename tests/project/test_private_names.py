"""What a library does not promise may change in any release, so it is used only under a cap."""

import ast
import importlib
import re
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.support.live import ROOT

PACKAGES = ("blueprints", "core", "models", "oauth", "paifang", "services")
SOURCES = [ROOT / "app.py", *(path for name in PACKAGES for path in (ROOT / name).rglob("*.py"))]
# Spelt as private, and documented as public: by Werkzeug, SQLAlchemy, WTForms and Python.
DOCUMENTED = {"_get_current_object", "_mapping", "_fields", "_value", "_exit"}
DOCUMENTED |= {"_asdict", "_make", "_replace"}
# Each library whose internals are used, with the private names among them.
INTERNALS = {
    "flask": {"_prepare_response_obj"},
    "flask-login": {"_update_remember_cookie"},
    "gunicorn": set(),
    "psycopg": set(),
    "sqlalchemy": set(),
    "urllib3": set(),
}
ALLOWED = DOCUMENTED.union(*INTERNALS.values())


def is_private(name):
    return re.fullmatch(r"_[A-Za-z]\w*", name) and name not in ALLOWED


def borrowed(source):
    """The private names that a file imports or reaches for, and does not define."""
    defined, used = set(), set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.FunctionDef(name) | ast.Name(name, ast.Store()):
                defined.add(name)
            case ast.Attribute(ast.Name("self" | "cls"), name, ast.Store()):
                defined.add(name)
            case ast.Attribute(_, name) | ast.Call(
                ast.Name("getattr"), [_, ast.Constant(name), *_]
            ):
                used.add(name)
            case ast.ImportFrom(str(name)) | ast.alias(name):
                used.update(name.split("."))
    return set(filter(is_private, used - defined))


@pytest.mark.parametrize(
    "source",
    ["a.b._x", "from a import _x", "from a._x import b", "getattr(a, '_x', 0)", "a._x = self.b"],
)
def test_the_search_finds_a_private_name(source):
    assert borrowed(source) == {"_x"}


def test_no_private_name_is_borrowed():
    found = {str(path): borrowed(path.read_text()) for path in SOURCES}

    assert {path: names for path, names in found.items() if names} == {}


def test_no_private_member_of_a_library_is_overridden():
    def is_of_a_library(kind):
        return kind.__module__.partition(".")[0] not in {*PACKAGES, *sys.stdlib_module_names}

    overridden = []
    for path in SOURCES:
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ClassDef) and node.bases:
                name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
                ours = getattr(importlib.import_module(name.removesuffix(".__init__")), node.name)
                written = re.findall(r"^    (?:def )?(\w+)", ast.unparse(node), re.MULTILINE)
                overridden += [
                    f"{name}.{node.name}.{member}"
                    for member in filter(is_private, written)
                    for base in filter(is_of_a_library, ours.__mro__)
                    if member in vars(base)
                ]

    assert overridden == []


@pytest.mark.parametrize("library", INTERNALS)
def test_a_library_whose_internals_are_used_is_held_to_its_minor_release(library):
    text = (ROOT / "pyproject.toml").read_text()
    declared = tomllib.loads(text)["project"]["dependencies"]
    [line] = [line for line in declared if Requirement(line).name == library]
    tested = Version(metadata.version(library))

    assert f"{tested.major}.{tested.minor + 1}" not in Requirement(line).specifier
    assert re.search(rf'# .+\n +"{re.escape(line)}"', text), "say why, in a comment above it"
