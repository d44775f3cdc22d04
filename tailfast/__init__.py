"""Measure heavy tails: the index alpha in P(X > x) ~ C x^-alpha, and where the tail starts.

The names listed here are the public interface. Everything else may change.
"""

from tailfast._config import __version__, show_config
from tailfast.estimators.fit import fit
from tailfast.estimators.hill import hill
from tailfast.estimators.path import Path, path
from tailfast.results.intervals import Interval
from tailfast.results.result import Note, Result
from tailfast.summaries.sketch import Sketch
from tailfast.summaries.tail import Tail
from tailfast.thresholds.selection import Selection, select_k

__all__ = [
    "Interval",
    "Note",
    "Path",
    "Result",
    "Selection",
    "Sketch",
    "Tail",
    "__version__",
    "fit",
    "hill",
    "path",
    "select_k",
    "show_config",
]
