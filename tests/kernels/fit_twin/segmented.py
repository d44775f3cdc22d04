"""The part of a survival curve that the models see."""

import copy
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints
from tailfast._kernels.segments import choose_cuts, slopes
from tailfast._summaries.survival import SurvivalCurve
from tests.kernels.fit_twin.weighted_cuts import weighted_cuts

Segments: TypeAlias = NDArray[np.void]  # Of the kernel's dtype SEGMENT.

_FEWEST_CUTS = 12
_FINEST_UNIT = 0.02  # Of the lowest level. Finer rounding hides inside bins, and does no harm.


class Segmented:
    """A survival curve below its `first` bins, cut so that `dispersion` values count as one.

    It ends at the top `share` of the values, if that leaves enough to fit. For sampled data,
    `ranks` and `n` describe the population, in units of the weight of one top value.
    """

    ranks: Ints | Floats
    n: float
    _squares: Floats | None = None

    def __init__(
        self, survival: SurvivalCurve, first: int = 0, dispersion: float = 1.0, share: float = 1.0
    ) -> None:
        self.survival, self.first, self.dispersion, self.share = survival, first, dispersion, share
        lows, highs, ranks = survival.lows, survival.highs, survival.ranks
        self.dropped = int(ranks[first - 1]) if first else 0
        if survival.weights is None:
            self.n = (int(ranks[-1]) if survival.is_complete else survival.n) - self.dropped
            cuts = choose_cuts(lows, highs, ranks, first, dispersion)
            self.bins, self.levels, self.ranks, self._gaps = cuts
        else:
            weighed = weighted_cuts(survival, survival.weights, first, dispersion)
            self.bins, self.levels, self.ranks, self._gaps, self._squares, self.n = weighed
        if share < 1:
            self._keep_top(max(int(self.ranks.searchsorted(share * self.n)), _FEWEST_CUTS))
        self._plain_segments = self._slopes(self.levels, 0)

    @property
    def can_be_fitted(self) -> bool:
        """Whether there are the three segments that a tail needs."""
        return self.ranks.size > 3

    @property
    def unit(self) -> float:
        """The step to which the values seem to be rounded, or 0."""
        if self._gaps[-1] < _FINEST_UNIT * self.levels[-1]:
            return 0.0
        index, (lows, highs, ranks, *_) = self.bins[-1], self.survival
        is_repeated = lows[index] == highs[index] and ranks[index] - ranks[index - 1] > 2
        return float(self._gaps[-1]) if is_repeated else 0.0

    def segments(self, truncated: float = 0.0, shift: float = 0.0) -> Segments:
        """Measure the segments, with `truncated` more values above them and `shift` added."""
        if not truncated and not shift:
            return self._plain_segments
        return self._slopes(self.levels + shift, truncated)

    def exact_segments(self, truncated: float, shift: float) -> Segments:
        """Measure them as `segments` does, but with no doubt about where a gap's edge lies."""
        exact = copy.copy(self)
        exact._gaps = np.zeros_like(self._gaps)
        return exact._slopes(self.levels + shift, truncated)

    def _slopes(self, levels: Floats, truncated: float) -> Segments:
        return slopes(
            levels, self.ranks, self._gaps, self.n, truncated, self.dispersion, self._squares
        )

    def _keep_top(self, stop: int) -> None:
        self.bins, self.levels = self.bins[:stop], self.levels[:stop]
        self.ranks, self._gaps = self.ranks[:stop], self._gaps[:stop]
        self._squares = None if self._squares is None else self._squares[:stop]
