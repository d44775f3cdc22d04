"""Moving a confidence bound, against its twin, and from only some of its vertices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailfast as tf
from tailfast._fit.forecast.allowance import Allowance
from tailfast._fit.result import forecast_of
from tailfast._kernels.drift import moved_bound
from tests.shapes import shapes


def slow_moved_bound(hazards, log_levels, grid, shifts, scale, start, timeout):
    both = np.union1d(hazards, grid)
    both = both[both >= start]
    levels = np.interp(both, hazards, log_levels)
    moved = levels + scale * np.interp(both, grid, shifts)
    if scale < 0:
        return both, np.minimum.accumulate(moved[::-1])[::-1]
    return both, np.minimum(np.maximum.accumulate(moved), np.maximum(levels, timeout))


@pytest.mark.parametrize("scale", [-1.3, 0.7])
@pytest.mark.parametrize("start", [-np.inf, 2.0, 99.0])
@pytest.mark.parametrize("timeout", [np.inf, 1.0])
def test_it_matches_its_twin(scale, start, timeout):
    rng = np.random.default_rng(0)
    hazards, grid = np.unique(rng.uniform(1, 8, 60).round(1)), np.arange(0.5, 9, 0.5)
    bound = hazards, rng.exponential(0.04, hazards.size).cumsum()
    arguments = *bound, grid, rng.random(grid.size), scale, start, timeout
    assert_allclose(moved_bound(*arguments), slow_moved_bound(*arguments), rtol=1e-14)


def test_lines_of_unequal_lengths_are_refused():
    with pytest.raises(ValueError, match="a height for each hazard"):
        moved_bound(np.ones(2), np.ones(3), np.ones(1), np.ones(1), 1, 0, 0)


@pytest.mark.parametrize("n", [300, 20_000])
def test_a_quantile_needs_only_the_vertices_near_it(n):
    rng, grid = np.random.default_rng(n), np.arange(1.5, 11, 0.5)
    for name, x in shapes(n).items():
        try:
            plain = forecast_of(tf.fit(x))
        except ValueError:
            continue
        curve = plain.with_drift(Allowance(grid, *rng.exponential(0.3, (2, grid.size)), 4))
        hazards = rng.uniform(curve.first_hazard, 13, (30, 1))
        for side in -1, 1:
            quick = [curve.log_level(hazard, side, 0.9) for hazard in hazards]
            whole = curve.polyline(side, 0.9).log_level(hazards)
            assert_allclose(quick, whole, rtol=0, atol=1e-9, err_msg=name)
