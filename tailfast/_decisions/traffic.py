"""Allow for what differs between a baseline and the data, though no one slice is at fault.

All values may rise, or all tails. And when a slow route gains traffic, every host that serves it
gains slow values too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints
from tailfast._decisions.attributes import FEWEST_ROWS, Attribute
from tailfast._decisions.slice_counts import Ladder

_LEAST_EFFECT = 0.1  # On the share of slow values, as a part of it.
_LEAST_SCORE = 4
_FEWEST_BEYOND, _MOST_SLICES = 5, 20
_BODY = (0.1, 0.25, 0.5, 0.75)


class Shift(NamedTuple):
    """How the shares of an attribute's values moved. Each array has the data's line first."""

    attribute: Attribute
    shares: Floats  # Among the rows whose value the baseline knows.
    effects: Floats  # What each value's move adds to the share of slow values.
    sizes: Floats  # The rows of each value.

    @property
    def gainer(self) -> int:
        """The slow value whose gain adds most."""
        return int(np.argmax(self.effects * (self.shares[0] > self.shares[1])))

    def matched(self, n: int) -> NDArray[np.bool_]:
        """Return which rows to keep, so that the first `n` and the others have one mix."""
        least = self.shares.min(axis=0)
        kept = np.where(self.shares[1] > 0, least / np.maximum(self.shares, 1e-300), 1)
        sides = np.split(self.attribute.codes, [n])
        chances = [np.r_[own, 1][codes] for own, codes in zip(kept, sides, strict=True)]
        return np.random.default_rng(0).random(self.attribute.codes.size) < np.concatenate(chances)


def largest_shift(
    values: Floats, n: int, attributes: Sequence[Attribute], level: float
) -> Shift | None:
    """Return the shift that does most to the share of values beyond `level`, if any is clear."""
    ladder, best, most = Ladder(values, n, np.array([level])), None, _LEAST_EFFECT
    for attribute in (own for own in attributes if own.ranges is None):
        sizes, slow = ladder.table(attribute, attribute)[:, :, 0].transpose(2, 0, 1)
        known = sizes * (sizes[1] >= FEWEST_ROWS)
        if not (totals := known.sum(axis=1, keepdims=True)).all():
            continue
        shares, rates = known / totals, slow[1] / np.maximum(sizes[1], 1)
        overall = shares[1] @ rates
        effects = (shares[0] - shares[1]) * (rates - overall)
        error = math.sqrt((shares / totals).sum(axis=0) @ (rates - overall) ** 2)
        if (effect := abs(effects.sum())) > max(_LEAST_SCORE * error, most * overall):
            best, most = Shift(attribute, shares, effects, sizes), effect / overall
    return best


def common_rise(*sides: Floats) -> float:
    """Return the factor by which all values rose: the least among quantiles of the body."""
    now, before = (np.quantile(own, _BODY, method="lower") for own in sides)
    is_known = (before > 0) & (now < np.inf)
    return float(max((now[is_known] / before[is_known]).min(), 1)) if is_known.any() else 1.0


def common_tail_rise(
    values: Floats, sides: Sequence[Ints], attributes: Sequence[Attribute], q: float
) -> float:
    """Return the factor by which a quantile rose in most large slices of every attribute."""
    medians = []
    for attribute in (own for own in attributes if own.ranges is None):
        codes = [attribute.codes[rows] for rows in sides]
        sizes = np.minimum(*(np.bincount(own, minlength=attribute.size) for own in codes))
        large = np.flatnonzero(sizes * (1 - q) >= _FEWEST_BEYOND)[:_MOST_SLICES]
        now, before = (
            np.array([np.quantile(values[rows[own == code]], q, method="lower") for code in large])
            for rows, own in zip(sides, codes, strict=True)
        )
        if (is_known := (before > 0) & (now < np.inf)).any():
            medians.append(np.quantile(now[is_known] / before[is_known], 0.5, method="lower"))
    return float(max(min(medians, default=1), 1))
