"""The generalised Pareto likelihood of the excesses over a threshold."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._base.errors import HILL, DataError
from tailfast._base.types import Floats
from tailfast._summaries.reduction import Top

_BINS = 16  # To a unit of the logit, along which every term of the likelihood is smooth.


class Excesses(NamedTuple):
    """Descending excesses as fractions of the `largest`, each with its share of them all."""

    largest: float
    fractions: Floats
    shares: Floats

    @classmethod
    def of(cls, top: Top, threshold: float) -> "Excesses":
        """Return the excesses of `top`, which must not all be zero."""
        largest = float(top.values[0]) - threshold
        fractions = (top.values - threshold) / largest
        if fractions[top.values > threshold][-1] < 1e-280:
            raise DataError("the top values span too wide a range for a scale; use ", HILL)
        return cls(largest, fractions, top.counts() / top.depth)

    def binned(self) -> "Excesses":
        """Return some hundreds of means, for a result to keep. Their scales differ by 1e-4."""
        with np.errstate(divide="ignore"):
            bins = np.floor(_BINS * (np.log(self.fractions) - np.log1p(-self.fractions)))
        starts = np.flatnonzero(np.r_[True, bins[1:] != bins[:-1]])
        shares = np.add.reduceat(self.shares, starts)
        means = np.add.reduceat(self.shares * self.fractions, starts) / shares
        return Excesses(self.largest, np.minimum(means, 1), shares)

    def best_scale(self, xi: float) -> float:
        """Return the most likely scale at this `xi`, as a fraction of the largest excess.

        It is 0 where so many excesses are zero that the likelihood has no maximum.
        """
        from scipy.optimize import brentq

        least = max(-xi, 0)  # Any smaller scale would end the law below the largest value.
        offsets = least + xi * self.fractions

        def score(log_room: float) -> float:
            ratios = self.fractions / (math.exp(log_room) + offsets)
            return (1 + xi) * float(self.shares @ ratios) - 1

        lowest = math.log(self.fractions[self.fractions > 0][-1]) - 30
        if xi <= -1 or score(lowest) <= 0:
            return least
        return least + math.exp(brentq(score, lowest, math.log(2 + abs(xi))))

    def loss(self, xi: float) -> float:
        """Return minus the mean log-likelihood at a `xi` of -1 or more, and its best scale."""
        if not (scale := self.best_scale(xi)):
            return -math.inf
        sizes = self.fractions / scale
        logs = np.log1p(np.maximum(xi * sizes, -1 + 1e-16)) / xi if xi else sizes
        return math.log(scale) + (1 + xi) * float(self.shares @ logs)
