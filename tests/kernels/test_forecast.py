import numpy as np
import pytest
from numpy.testing import assert_allclose

from tailfast import Histogram
from tailfast._fit.forecast import empirical
from tailfast._fit.forecast.trained import trained
from tailfast._kernels.forecast import EmpiricalCurve, Forecast, Network, row_levels
from tailfast._kernels.knots import KNOT_RANKS
from tailfast._results.curves import Polyline
from tailfast._summaries.grouped import SurvivalCurves
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tests.kernels.forecast_twin import Twin
from tests.support import pareto
from tools.training import observations
from tools.training.forecast_laws import random_law

Z_SCORES = [-4, -1.96, -0.3, 0, 1, 2.5758, 5]


@pytest.fixture
def bins_of(monkeypatch):
    """Return the arguments that the kernel gets for a survival curve, without the network."""
    monkeypatch.setattr(empirical, "EmpiricalCurve", lambda *given: given[:4] + given[5:])
    return lambda survival: empirical.empirical_curve(survival, None)


def forecast_of(bins):
    return Forecast(EmpiricalCurve(*bins[:4], trained().buckets, *bins[4:]), trained().tail)


def check(bins):
    forecast, twin = forecast_of(bins), Twin(*bins)
    start = np.log(twin.n / twin.lasts[-1]) + 0.05
    hazards = np.random.default_rng(0).uniform(start, np.log(twin.n) + 16, 300)
    for z in Z_SCORES:
        found = forecast.log_levels(hazards, z)
        # A rank at the border of two bins may be read on either side of the gap between them.
        rise = abs(found - twin.levels[0]) + twin.top_slope
        assert np.mean(abs(found - twin.log_levels(hazards, z)) < 1e-3 * rise) > 0.99
        corners = Polyline(*forecast.vertices(z))
        assert (np.diff(corners.hazards) > 0).all()
        assert (np.diff(corners.log_levels) >= 0).all()
        assert_allclose(corners.log_level(hazards), found, rtol=0, atol=1e-7 * rise.max())


@pytest.mark.parametrize("seed", range(40))
def test_against_the_twin_on_what_it_was_trained_for(bins_of, seed):
    rng = np.random.default_rng(seed)
    check(observations.observe(rng, random_law(rng), None, 0.3, np.inf).empirical)


@pytest.mark.parametrize(
    "x",
    [
        np.repeat(pareto(3000), 4),
        np.minimum(pareto(30_000), 5),
        pareto(100_000),
        -2 + pareto(900),
        np.r_[pareto(300, 6), 2500, 3700],
        np.r_[pareto(3000, 6), 1e5 * pareto(8), 1e12, 1e12, 1e12],
    ],
    ids=["repeated", "point mass", "Pareto", "signed", "two outliers", "three modes"],
)
def test_against_the_twin_on_values(bins_of, x):
    check(bins_of(survival_of(Source(x))))


@pytest.mark.parametrize(
    "rule", [lambda x: np.minimum(x / 300, 1), lambda x: 0.02 + 0.98 * (x > 50)]
)
def test_against_the_twin_with_weights(bins_of, rule):
    x = pareto(100_000)
    x = x[np.random.default_rng(1).random(x.size) < rule(x)]
    check(bins_of(survival_of(Source(x, sample_weight=1 / rule(x)))))


@pytest.mark.parametrize(
    "survival",
    [
        survival_of(Source(pareto(25))),
        survival_of(Source(pareto(3000))),
        survival_of(Source(np.minimum(pareto(3000), 5))),
        survival_of(Source(Histogram([1, 2, 4, 8, 16], [4000, 1000, 300, 100]))),
    ],
    ids=["few", "Pareto", "point mass", "full top bucket"],
)
def test_a_row_sets_every_knot_that_its_hazard_needs(survival):
    bins, n, scores = (survival.lows, survival.highs, survival.ranks), survival.n, np.r_[Z_SCORES]
    forecast, networks = forecast_of((*bins, n)), trained()
    knots = np.log(n / np.outer([1, 100 / 32], KNOT_RANKS)).ravel()  # The bucket moves them.
    hazards = np.r_[knots, np.nextafter(knots, 0), np.nextafter(knots, 99), 0.1, 40, 2000]
    hazards = hazards[hazards > 0]
    row = SurvivalCurves(*bins, np.r_[0, survival.ranks.size], np.r_[n], None)
    found = [
        row_levels(row, np.r_[0], networks.buckets, networks.tail, hazard[None, None], scores)
        for hazard in hazards
    ]
    expected = [forecast.level(hazard, z) for hazard in hazards for z in scores]
    assert np.ravel(found).tolist() == expected


@pytest.mark.parametrize("size", [1, 2, 3, 60])
@pytest.mark.parametrize("junk", [np.nan, np.inf, -1.0, 0.0, 1e308])
def test_senseless_bins_stay_within_memory(size, junk):
    rng = np.random.default_rng(size)
    for _ in range(20):
        lows, highs, weights, roots = np.where(
            rng.random((4, size)) < 0.3, junk, rng.random((4, size))
        )
        weighted = (weights, roots) if rng.random() < 0.5 else ()
        forecast = forecast_of((lows, highs, rng.integers(-5, 10**6, size), junk, *weighted))
        assert forecast.log_levels(np.array([junk, 3.0]), junk).shape == (2,)
        assert forecast.vertices(1)[0].size <= 15 * size + 22


def test_arrays_and_networks_of_the_wrong_size_are_refused():
    one, seen, (buckets, tail, *_) = np.ones(1), np.ones(1, np.int64), trained()
    for make in [
        lambda: EmpiricalCurve(one, np.ones(2), seen, 1, buckets),
        lambda: EmpiricalCurve(one[:0], one[:0], seen[:0], 1, buckets),
        lambda: EmpiricalCurve(one, one, seen, 1, buckets, one),
        lambda: EmpiricalCurve(one, one, seen, 1, tail),
        lambda: Forecast(EmpiricalCurve(one, one, seen, 1, buckets), buckets),
        lambda: Network([np.ones((2, 2), "f4")] * 3),
        lambda: Network([np.ones((201, 200), "f4")] * 3),
    ]:
        with pytest.raises(ValueError, match=r"must|needs|layer"):
            make()


def test_the_ends_of_bins_come_back_from_their_logarithms_exactly(bins_of):
    bins = bins_of(survival_of(Source(1000 * pareto(100_000))))
    ends, exact_levels = np.r_[bins[0], bins[1]], forecast_of(bins).exact_levels
    assert (np.exp(np.log(ends)) != ends).mean() > 0.5
    assert (exact_levels(np.log(ends)) == ends).all()
    assert_allclose(exact_levels(np.log(ends) + 1e-11) / ends - 1, 1e-11, rtol=1e-3)
