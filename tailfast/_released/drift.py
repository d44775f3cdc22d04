"""The measure of drift in the pickles that commit 2fc00cf made of `fit(dependent=True)`."""

import math

import numpy as np

from tailfast._base.types import Floats
from tailfast._fit.forecast.allowance import Allowance

_DOWN, _UP = 0.178101, 1.13965  # How far drift moved each end of a 95% band.


class Drift(Allowance):
    """Loads as the `Allowance` that moves the band as that release did."""

    def __new__(cls, hazards: Floats, ranks: Floats, unevenness: Floats, slope: float) -> Allowance:  # type: ignore[misc]
        errors = np.maximum.accumulate(np.sqrt(unevenness / ranks))  # Of a log count.
        noise = 1.96 * slope * np.maximum(errors - ranks**-0.5, 0)
        most = float(unevenness.max())
        drift = (
            math.sqrt(slope) * math.log(most) * max(1 - (2 / most) ** 4, 0) * errors / errors[-1]
        )
        return Allowance(hazards, noise + _DOWN * drift, noise + _UP * drift)
