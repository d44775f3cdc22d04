"""A quantile at a few dozen points in time, which a `ChangeTable` keeps for its picture."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tailfast._base.orientation import Orientation
from tailfast._base.types import Floats, Ints
from tailfast._data.times import Scale
from tailfast._decisions.course import Course
from tailfast._results.intervals import Z

MOST_TRACES = 4

_MOST_POINTS, _MOST_RUNS = 60, 240
_SILENCE = 0.03  # Of the whole time.
_BEYOND = 12  # Values that each point should have beyond its quantile.


class Trace(NamedTuple):
    """Places are times on `scale` or, without one, numbers of rows or of runs."""

    name: str  # Of its group.
    rows: Ints  # Its changes in the table.
    scale: Scale | None
    starts: Floats
    ends: Floats
    levels: Floats  # The quantile and its 95% limits for independent values, in the data's units.
    runs: tuple[str, ...]


def trace_of(
    course: Course, q: float, orientation: Orientation, name: str, rows: Ints, cuts: Sequence[int]
) -> Trace:
    """Join the stretches into parts of like size, none of which spans one of the `cuts`."""
    share, size = 1 - q, len(course)
    if course.runs:
        borders = np.unique(np.r_[np.linspace(0, size, _MOST_RUNS + 1).astype(int), cuts])
    else:
        # Nor does a part span a long silence, such as that before a stray time.
        gaps = np.diff(course.starts) - course.length
        silences = 1 + np.flatnonzero(gaps > _SILENCE * (course.starts[-1] - course.starts[0]))
        places = course.rows[sorted({0, *cuts, *silences.tolist(), size})]
        length = max(places[-1] / _MOST_POINTS, _BEYOND / share)
        parts = [
            np.linspace(a, b, max(round((b - a) / length), 1) + 1) for a, b in pairwise(places)
        ]
        borders = np.unique(course.rows.searchsorted(np.concatenate(parts)))
    histograms = course.joined(borders := borders.astype(int))
    reaches = Z * np.sqrt(q / (share * histograms.sum(axis=1, keepdims=True)))
    shares = share * np.exp(np.minimum(reaches, 50) * [0, 1, -1])
    levels = course.levels(course.places(histograms, shares))
    with np.errstate(divide="ignore"):
        value, *limits = orientation.restore(levels.T)
    ends = (borders if course.runs else course.rows[borders]).astype(float)
    starts, ends = ends[:-1], ends[1:]
    if course.scale:
        starts, ends = course.starts[borders[:-1]], course.starts[borders[1:] - 1] + course.length
    runs = tuple(run.name for run in course.runs)
    return Trace(
        name, rows, course.scale, starts, ends, np.array([value, *np.sort(limits, 0)]), runs
    )
