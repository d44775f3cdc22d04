"""Measure heavy tails: the index alpha in P(X > x) ~ C x^-alpha, and where the tail starts.

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib
import os

from tailfast import _released  # noqa: F401  (Offers the modules that old pickles name.)
from tailfast._base import config as _config  # noqa: F401  (Chooses the instruction set.)

# Each name's module is imported at its first use, because all of them take as long as NumPy.
with open(os.path.join(os.path.dirname(__file__), "__init__.pyi"), encoding="utf-8") as _stub:
    _HOMES = {w[3]: w[1] for w in map(str.split, _stub) if w[:1] == ["from"]}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tailfast' has no attribute {name!r}")
    if _HOMES[name] == __name__:
        return importlib.import_module(f"{__name__}.{name}")
    globals()[name] = found = getattr(importlib.import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return __all__
