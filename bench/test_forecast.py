"""From a summary to one quantile and its interval."""

from functools import partial

import numpy as np
import pytest

import tailfast as tf
from bench.samples import label, pareto
from tailfast._fit.forecast.empirical import empirical_curve
from tailfast._fit.forecast.trained import trained
from tailfast._kernels.forecast import Forecast


@pytest.mark.parametrize("n", [10**3, 10**5, 10**7])
def test_the_forecast_against_a_small_percentile(race, n):
    survival, hazard = tf.fit(pareto(n))._curve.data, np.log([1000.0])

    def answer():
        forecast = Forecast(empirical_curve(survival, trained().buckets), trained().tail)
        return [forecast.log_levels(hazard, z) for z in (0, -1.96, 1.96)]

    race(
        f"forecast of p99.9 and its interval, n = {label(n)}, against np.quantile of 1,000 values",
        answer,
        partial(np.quantile, pareto(1000), 0.999),
        at_most=1,
        rounds=500,
    )
