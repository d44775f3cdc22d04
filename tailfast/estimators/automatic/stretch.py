"""The part of a survival curve that the models see."""

from tailfast._kernels.segments import choose_cuts, slopes
from tailfast._types import Floats
from tailfast.summaries.survival import Survival

_FEWEST_CUTS = 12


class Stretch:
    """A survival curve below its `first` cells, cut so that `lumpiness` values count as one.

    It ends at the top `share` of the values, if that leaves enough to fit.
    """

    def __init__(
        self, survival: Survival, first: int = 0, lumpiness: float = 1.0, share: float = 1.0
    ) -> None:
        self.survival, self.first, self.lumpiness, self.share = survival, first, lumpiness, share
        lows, highs, ranks = survival.lows, survival.highs, survival.ranks
        self.dropped = int(ranks[first - 1]) if first else 0
        self.n = (int(ranks[-1]) if survival.is_complete else survival.n) - self.dropped
        self.cells, self.edges, self.ranks = cuts = choose_cuts(
            lows, highs, ranks, first, lumpiness
        )
        if share < 1:
            stop = max(int(self.ranks.searchsorted(share * self.n)), _FEWEST_CUTS)
            self.cells, self.edges, self.ranks = cuts[0][:stop], cuts[1][:stop], cuts[2][:stop]
        self._plain_segments = slopes(self.edges, self.ranks, self.n, 0, lumpiness)

    @property
    def can_be_fitted(self) -> bool:
        """Whether there are the three segments that a tail needs."""
        return self.ranks.size > 3

    def segments(self, hidden: float = 0.0) -> Floats:
        """Measure the segments, as if `hidden` more values of the tail lay above them all."""
        if hidden:
            return slopes(self.edges, self.ranks, self.n, hidden, self.lumpiness)
        return self._plain_segments
