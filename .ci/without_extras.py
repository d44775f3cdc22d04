"""A pytest plugin that skips a test which itself imports a library that is not installed.

An import that fails inside tailfast still fails the test, so the core cannot come to need an extra.
"""

import builtins

import pytest

OWN = {"tailfast", "tests", "tools", "bench", "numpy", "scipy"}
real_import = builtins.__import__


def import_or_skip(name, globals=None, *arguments, **keywords):
    try:
        return real_import(name, globals, *arguments, **keywords)
    except ModuleNotFoundError:
        importer = (globals or {}).get("__name__", "")
        if importer.startswith("tests.") and name.partition(".")[0] not in OWN:
            pytest.skip(f"needs {name}", allow_module_level=True)
        raise


def pytest_configure():
    builtins.__import__ = import_or_skip
