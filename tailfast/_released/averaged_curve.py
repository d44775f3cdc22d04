"""The curve in the pickles that commit 2e89367 made of `fit`'s results."""

from typing import Any

import numpy as np

from tailfast._fit.estimate import Outliers
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._released.drift import Drift


class Stretch:
    """Holds the fields of the part of the sample that was fitted."""


class AveragedCurve(ForecastCurve):
    """Loads as a `ForecastCurve` of the same sample, which those pickles hold whole."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        stretch = state["stretch"]
        survival, drift = stretch.survival, None
        if state["clustering"] > stretch.lumpiness:  # Only dependent=True made it so.
            ranks = stretch.ranks[::-1].clip(10).astype(float)
            slope = np.log(stretch.edges[0] / stretch.edges[-1]) / np.log(
                ranks[0] / stretch.ranks[0]
            )
            unevenness = np.full(ranks.size, state["clustering"])
            drift = Drift(np.log(survival.n / ranks), ranks, unevenness, float(slope))
        outliers = Outliers(state["codes"], stretch.first)
        curve = ForecastCurve(survival, outliers, stretch.lumpiness, drift)
        object.__setattr__(self, "__class__", ForecastCurve)
        vars(self).update(vars(curve))
