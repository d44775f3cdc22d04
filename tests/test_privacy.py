"""No module of the package uses the private members of another."""

import ast
from pathlib import Path

import pytest

import tailfast as tf

PACKAGE = Path(tf.__file__).parent
NAMED_TUPLES = {"_asdict", "_fields", "_make", "_replace"}  # Public, in spite of the underscore.
# DDSketch offers its buckets in no other way.
ALLOWED = {"_summaries/buckets/libraries.py"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLES


def trespasses(source):
    """Return the private names that a module imports, or reads without defining them.

    A subclass may use those of its bases, through `self`, `cls` or `super()`.
    """
    own, used, imported = set(), set(), set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                own.add(name)
            case ast.Attribute() if ast.unparse(node.value) in ("self", "cls", "super()"):
                own.update([node.attr] if isinstance(node.ctx, ast.Store) else [])
            case ast.Attribute():
                used.add(node.attr)
            case ast.ImportFrom() if node.module != "tailfast":  # Whose folders are all private.
                imported.update(alias.name for alias in node.names)
    return sorted(filter(is_private, (used - own) | imported))


def test_each_module_keeps_to_its_own():
    files = {file.relative_to(PACKAGE).as_posix(): file for file in PACKAGE.rglob("*.py")}
    assert files.keys() > ALLOWED
    found = {name: trespasses(files[name].read_text("utf-8")) for name in files.keys() - ALLOWED}
    assert {name: members for name, members in found.items() if members} == {}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("result._distribution", ["_distribution"]),
        ("result._distribution = None", ["_distribution"]),
        ("self._distribution; self.other._distribution", ["_distribution"]),
        ("from tailfast._base.threads import _pool as pool", ["_pool"]),
        ("class A:\n _distribution: int\nresult._distribution", []),
        ("self._distribution = other._distribution", []),
        ("super()._report(); top._replace(ranks=None); type(x).__name__", []),
    ],
)
def test_the_check_tells_them_apart(source, expected):
    assert trespasses(source) == expected
