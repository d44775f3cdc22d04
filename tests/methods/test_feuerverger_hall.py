import numpy as np
import pytest
from scipy import integrate

import tailfast as tf
from tailfast._kernels.curvature import quadrature
from tests.kernels.paper_twins import objective, scipy_minimum
from tests.support import codes, covers, pareto


def modelled(k, d, rho, seed, alpha=2):
    """Return k + 1 values whose spacings follow the model exactly."""
    i = np.arange(1, k + 1)
    u = np.random.default_rng(seed).standard_exponential(k) * np.exp(d * (i / k) ** rho) / alpha
    return tf.Tail(np.exp(np.r_[0, (u / i)[::-1].cumsum()]))


@pytest.mark.parametrize("mode", ["free", "tied"])
@pytest.mark.parametrize("criterion", ["ml", "ls1"])
@pytest.mark.parametrize("seed", range(10))
def test_never_worse_than_scipy(seed, criterion, mode):
    rng = np.random.default_rng(seed)
    k = int(20 * 200 ** rng.random())
    top = modelled(k, rng.uniform(-2, 3) * (seed % 3 > 0), rng.uniform(0.3, 3), seed)
    value = objective(tf.path(top).spacings, criterion, mode == "tied")
    fit = tf.feuerverger_hall(top, k, criterion=criterion, rho=mode)
    # Condensing the spacings moves the objective by about 1e-6 of its noise, and the minimum by
    # the square of that.
    assert value((fit.d, fit.rho)) <= min(scipy_minimum(value, r).fun for r in (0.4, 3)) + 1e-10
    assert ("boundary" in codes(fit)) == (fit.rho in (0.25, 4))


@pytest.mark.parametrize("k", [5, 31, 45, 100, 5001])
def test_condensed_means_match_the_full_ones(k):
    u, x = np.random.default_rng(k).standard_exponential(k), (np.arange(1, k + 1) / k) ** 1.5
    t, unit, data = quadrature(u, 8)
    assert unit @ np.exp(1.5 * t) == pytest.approx(x.mean(), rel=1e-7)
    assert data @ np.exp(-2 * np.exp(1.5 * t)) == pytest.approx((u * np.exp(-2 * x)).mean(), 1e-6)


def test_each_criterion_matches_its_formula():
    top = modelled(300, 1, 1, 0)
    u, x = tf.path(top).spacings, np.arange(1, 301) / 300
    d, mu = np.polyfit(x, np.log(u), 1)
    ml, ls1, ls2 = (tf.feuerverger_hall(top, 300, criterion=c) for c in ("ml", "ls1", "ls2"))
    assert (ls1.d, ls1.alpha) == pytest.approx((d, np.exp(-mu - np.euler_gamma)))
    assert ls2.alpha == pytest.approx(1 / np.mean(u * np.exp(-d * x)))
    assert ml.residuals() == pytest.approx(ml.alpha * u * np.exp(-ml.d * x))
    assert ml.c == pytest.approx(300 / 301 * top.values[299] ** ml.alpha)
    variances = [300 * (fit.stderr / fit.alpha) ** 2 for fit in (ml, ls1, ls2)]
    assert variances == pytest.approx([4, 6.58, 5.93], abs=0.005)
    for fit, name in (ml, "ml"), (ls1, "ls1"):
        grid = fit.surface([-3, 0.5], [0.3, 4])
        expected = [[objective(u, name)((d, rho)) for d in grid.d] for rho in grid.rho]
        np.testing.assert_allclose(grid.value, expected, atol=1e-7)
    z, y = np.log(np.arange(6, 301) / 4), np.log(top.values[4] / top.values[6:])
    slope = np.linalg.lstsq(np.c_[z, np.exp(z), np.ones(z.size)], y, rcond=None)[0][0]
    assert tf.feuerverger_hall(top, 300, criterion="exploratory").xi == pytest.approx(slope)


@pytest.mark.parametrize(
    ("options", "d"),
    [({}, 1), ({"rho": "free"}, 3), ({"rho": "tied"}, 1), ({"criterion": "exploratory"}, 0.1)],
)
def test_intervals_cover(options, d):
    tops = (modelled(2000, d, 1, seed, alpha=1) for seed in range(250))
    coverage = np.mean([covers(tf.feuerverger_hall(top, 2000, **options), 1) for top in tops])
    assert coverage == pytest.approx(0.95, abs=0.042)  # Three standard errors.


def test_quantiles_follow_the_curve_and_c_is_corrected():
    fit = tf.feuerverger_hall(1 / np.random.default_rng(0).standard_exponential(200_000), 40_000)
    hazard = np.log(40_001 / 200_001 / 1e-3)
    rise = integrate.quad(lambda s: np.exp(fit.d * np.exp(-s)) / fit.alpha, 0, hazard)[0]
    assert fit.quantile(0.999) == pytest.approx(fit.threshold * np.exp(rise), rel=1e-5)
    low, high = fit.quantile_interval(0.999)
    assert low < -1 / np.log(0.999) < high < 1.25 * low
    assert (fit.c, fit.c_corrected) == pytest.approx((0.9, 1), abs=0.04)  # Their sd is 0.013.


def test_ties():
    x = np.round(pareto(50_000), 1)
    assert covers(tf.feuerverger_hall(x, 2000), 1.5, 0.999)
    with pytest.raises(ValueError, match=r"ties make .* criterion='ml'"):
        tf.feuerverger_hall(x, 2000, criterion="ls1")
    first, again = (
        tf.feuerverger_hall(x, 2000, criterion="ls1", rounding=0.1, rng=1) for _ in "12"
    )
    assert (first, codes(first), covers(first, 1.5, 0.999)) == (again, ["jittered"], True)
    with pytest.raises(ValueError, match="no best fit"):
        tf.feuerverger_hall(np.minimum(x, 10), 2000)
