"""How far the rare values of a series may lie from those of the stretch of it that was seen.

Large values that fall unevenly over time show bursts, drift or episodes. The rest of the series
may then be calmer than this stretch, or far worse.
"""

import math
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._data.sample import CHANGED
from tailfast._diagnostics.bursts import Exceedances

_PARTS = 10  # Of the series, in each of which the large values are counted.
_FIRST_RANK, _RANK_GROWTH = 10, 3
_BY_CHANCE = 2  # Independent values show more unevenness than this, at some rank, 1 time in 6.
_Z = 1.96  # The score at which the constants are fitted.


class Drift(NamedTuple):
    """The unevenness of a series at several ranks."""

    depths: Floats  # -log(rank / n), rising.
    ranks: Floats
    unevenness: Floats  # The variance of the parts' counts, over that for independent values.
    slope: float  # Of log level against depth, across those ranks.

    def shifts(self, depths: Floats, z: float, scale: float) -> Floats:
        """Return how far the edge `z` of a band moves outwards in log level, at `depths`.

        Bursts make each count noisier. Drift adds to that, by `scale` times a measure of it.
        """
        errors = np.maximum.accumulate(np.sqrt(self.unevenness / self.ranks))  # Of a log count.
        noise = self.slope * np.maximum(errors - self.ranks**-0.5, 0)
        most = float(self.unevenness.max())
        drift = math.sqrt(self.slope) * math.log(most) * max(1 - (_BY_CHANCE / most) ** 4, 0)
        shifts = noise + scale / _Z * drift * errors / errors[-1]
        return np.asarray(abs(z) * np.interp(depths, self.depths, shifts))


def drift_of(large: Exceedances) -> Drift:
    """Measure a series by its `large` values."""
    if not 2 <= large.values.size < large.size or not np.isfinite(large.values).all():
        raise ValueError(CHANGED)  # The first reading found many, and others below them.
    order = np.argsort(large.values)[::-1]
    values, parts = large.values[order], large.positions[order] * _PARTS // large.size
    steps = math.ceil(math.log(max(values.size / _FIRST_RANK, 1), _RANK_GROWTH))
    wanted = np.minimum(_FIRST_RANK * _RANK_GROWTH ** np.arange(steps + 1), values.size)
    # Ties are counted together, or their order would pass for a trend.
    ranks = np.unique(np.searchsorted(-values, -values[wanted - 1], side="right"))[::-1]
    counts = np.array([np.bincount(parts[:rank], minlength=_PARTS) for rank in ranks])
    by_chance = ranks / _PARTS * (1 - ranks / large.size)
    unevenness = np.maximum(counts.var(axis=1, ddof=1) / by_chance, 1)
    slope = (math.log(values[1]) - math.log(values[-1])) / math.log(values.size / 1.5)
    return Drift(np.log(large.size / ranks), ranks.astype(float), unevenness, slope)
