"""The power law of least Kolmogorov-Smirnov distance, after Clauset, Shalizi and Newman (2009)."""

from typing import NamedTuple

import numpy as np

from tailfast._base.errors import DataError
from tailfast._base.orientation import Orientation
from tailfast._diagnostics.ties import all_equal
from tailfast._kernels.distances import least_distance
from tailfast._summaries.reduction import Top


class PowerLaw(NamedTuple):
    """A fit to the values from `level` on."""

    top: Top  # Those values, with ties as blocks.
    level: float  # Oriented.
    alpha: float
    distance: float


def blocks_of(top: Top) -> Top:
    """Return each distinct value of `top` once, with its rank."""
    ends = np.flatnonzero(np.r_[top.values[:-1] != top.values[1:], top.values.size > 0])
    return Top(top.values[ends], ends + 1 if top.ranks is None else top.ranks[ends])


def closest_power_law(top: Top, discrete: bool, level: float | None = None) -> PowerLaw:
    """Fit from `level` on, which no value of `top` lies under, or else from the best value on."""
    values, ranks = blocks_of(top)
    assert ranks is not None
    if level is not None and values.size and level < values[-1]:
        values, ranks = np.r_[values, level], np.r_[ranks, ranks[-1]]
    if values.size < 2:
        raise all_equal(top.depth)
    first = 1 if level is None else values.size - 1
    last, alpha, distance = least_distance(values, ranks, first, discrete)
    kept = Top(values, ranks).first(int(ranks[last]))
    return PowerLaw(kept.at_least(values[last]), float(values[last]), alpha, distance)


def check_discrete(discrete: object, top: Top, orientation: Orientation) -> None:
    """Refuse a discrete fit to anything but whole numbers."""
    if not isinstance(discrete, bool | np.bool_):
        raise TypeError(f"discrete must be True or False, not {discrete!r}")
    if discrete and orientation.is_bounded:
        raise DataError("discrete=True cannot apply to ", *orientation.parts, ", which has a limit")
    if discrete and (broken := top.values[top.values != np.floor(top.values)]).size:
        found = orientation.restore(float(broken[0]))
        raise ValueError(f"discrete=True needs whole numbers, but found {found}")
