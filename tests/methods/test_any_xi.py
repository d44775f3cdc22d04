"""The estimators for a xi of either sign."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailfast as tf
from tailfast._analysis.registry import ESTIMATORS
from tests.support import assert_calibrated, codes, pareto, quantiles, real_data

X = pareto(10_000) + 1
ORDERED = np.sort(X)[::-1]
every_method = pytest.mark.parametrize(
    "name", ["moment", "pickands", "kernel-type", "hill-generalized", "gpd"]
)


@pytest.fixture
def tailestim():
    return pytest.importorskip("tailestim.estimators.tail_methods")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_moment_is_tailestims(tailestim):
    expected = tailestim.moments_estimator(ORDERED, bootstrap=False)[1]
    assert_allclose(tf.moment_path(X)[1:], expected[1:], rtol=1e-7, atol=1e-9)
    assert tf.moment(X, 700).xi == pytest.approx(expected[699], rel=1e-10)


def test_the_moment_path_is_nan_only_while_the_top_is_tied():
    assert np.isnan(tf.moment_path([9, 9, 9, 4, 4, 1])).tolist() == [1, 1, 1, 0, 0]


def test_pickands_is_tailestims(tailestim):
    m, expected = tailestim.pickands_estimator(ORDERED)
    assert_allclose([tf.pickands(X, 4 * int(i)).xi for i in m[::300]], expected[::300])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_kernel_type_is_tailestims(tailestim):
    bandwidths, expected = tailestim.get_biweight_kernel_estimates(ORDERED, 5, 0.6)
    found = [tf.kernel_type(X, round(h * X.size)).xi for h in bandwidths[1:4]]
    assert_allclose(found, expected[1:4], rtol=1e-9)


def test_generalized_hill_is_its_definition():
    uh = [ORDERED[i] * np.log(ORDERED[:i] / ORDERED[i]).mean() for i in range(1, 201)]
    assert tf.hill_generalized(X, 200).xi == pytest.approx(np.log(uh[:-1] / uh[-1]).mean())


@pytest.mark.parametrize("xi", [-0.4, 0, 0.5, 3])
def test_gpd_is_scipys(xi):
    from scipy.optimize import fmin

    def tight(*args, **keywords):
        return fmin(*args, **keywords, xtol=1e-10, ftol=1e-12)

    x = stats.genpareto(xi, 5, 2).rvs(500, random_state=1)
    shape, _, scale = stats.genpareto.fit(x, xi, floc=5, scale=2, optimizer=tight)
    result = tf.gpd(x, threshold=5)
    assert (result.xi, result.scale) == pytest.approx((shape, scale), abs=1e-6)
    assert result.quantile(0.99) == pytest.approx(stats.genpareto.ppf(0.99, shape, 5, scale), 1e-4)


def test_gpd_gives_mcneils_danish_fire_figures():
    x = real_data("danish-fire.csv", "loss_mdkk")["x"]
    assert [round(tf.gpd(x, threshold=u).xi, 3) for u in (10, 20)] == [0.497, 0.684]


def test_gpd_says_where_its_likelihood_fails():
    result = tf.gpd(2 - np.random.default_rng(0).random(500) ** 2, 400)
    assert (result.xi, codes(result)) == (-1, ["irregular"])
    assert result.xi_interval().low == -np.inf  # The truth is -2.
    with pytest.raises(ValueError, match="equal the threshold"):
        tf.gpd(np.r_[np.ones(500), 2, 3, 9], threshold=1)


@every_method
@pytest.mark.parametrize("xi", [0.5, -0.3])
def test_intervals_cover(name, xi):
    # Both laws are free of bias: exact Pareto, and a bounded law far from zero.
    law = stats.genpareto(xi, 1 if xi > 0 else 1000, 0.5)
    samples = law.rvs((200, 2000), random_state=2)
    results = [ESTIMATORS[name](x, 1000) for x in samples]
    assert_calibrated(np.exp([(r.xi, *r.xi_interval()) for r in results]), np.exp(xi))
    assert_calibrated(quantiles(results, 0.9999), law.ppf(0.9999))
    spread = np.std([r.xi for r in results])
    assert np.mean([r.xi_stderr for r in results]) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize(("name", "xi"), [("gpd", -0.3), ("pickands", -0.5), ("moment", -0.5)])
def test_quantiles_of_a_bounded_tail_cover_at_a_small_k(name, xi):
    law, q = stats.genpareto(xi, 1000, 0.5), [0.999, 0.9999]
    samples = law.rvs((200, 2000), random_state=3)
    assert_calibrated(quantiles([ESTIMATORS[name](x, 200) for x in samples], q), law.ppf(q))


@pytest.mark.parametrize("xi", [-0.3, 0.01, 2])
def test_gpds_interval_ends_where_scipys_likelihood_has_fallen_enough(xi):
    x = stats.genpareto(xi, 5, 2).rvs(300, random_state=1)
    result = tf.gpd(x, threshold=5)

    def likelihood(shape):
        scales = result.scale * np.geomspace(0.5, 2, 1000)[:, None]
        return stats.genpareto.logpdf(x, shape, 5, scales).sum(axis=1).max()

    falls = [likelihood(result.xi) - likelihood(end) for end in result.xi_interval()]
    assert falls == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 2, abs=0.01)


def test_kernel_types_interval_is_centred_on_the_truth():
    # Each spacing is exactly its mean, so only the estimator's own bias is left.
    x = np.exp(0.5 * np.cumsum(1 / np.arange(200.0, 0, -1)))
    result = tf.kernel_type(x, 50)
    assert result.xi < 0.45
    assert np.mean(result.xi_interval()) == pytest.approx(0.5, abs=0.03)


def test_pickands_refuses_a_ratio_beyond_floats():
    x = [2.0**600, 2.0**-499, 1.5 * 2.0**-500, 2.0**-500, 2.0**-501]
    with pytest.raises(ValueError, match="too wide a range"):
        tf.pickands(x, 4)


@every_method
def test_a_bounded_tail_reads_well(name):
    result = ESTIMATORS[name](1 + np.random.default_rng(0).beta(1, 3, 20_000), 8000)
    assert result.xi < 0
    assert result.alpha == result.stderr == result.confidence_interval().low == np.inf
    assert "lighter than any power law" in str(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["xi"] == result.xi
    assert pickle.loads(pickle.dumps(result)) == result
    assert 1.8 < result.quantile(0.999) < result.expected_shortfall(0.999) < 2.1
    assert result.sf(5) == 0


@every_method
def test_any_form_of_data(name):
    estimate = ESTIMATORS[name]
    values, counts = np.unique(X.round(2), return_counts=True)
    expected = estimate(X.round(2), 800)
    assert expected.method == name
    for other in (
        estimate(tf.Tail(X.round(2), 800), 800),
        estimate(values, 800, counts=counts),
        estimate(-X.round(2), 800, tail="negative"),
    ):
        assert (other.xi, other.scale) == pytest.approx((expected.xi, expected.scale))
    with pytest.raises(ValueError, match="equal"):
        estimate(np.minimum(X, 3), 100)


def test_a_range_beyond_floats_is_refused():
    with pytest.raises(ValueError, match="too wide a range"):
        tf.moment(np.logspace(-300, 300, 400), 399)


@every_method
def test_the_error_of_alpha_follows_from_that_of_xi(name):
    result = ESTIMATORS[name](X, 1000)
    assert result.stderr == pytest.approx(result.xi_stderr / result.xi**2)


def test_the_variances_are_the_published_ones():
    found = tf.moment(X, 1000)
    assert found.xi_stderr**2 == pytest.approx((1 + found.xi**2) / 1000)
    found = tf.pickands(X, 1000)
    xi = found.xi
    variance = xi**2 * (2 ** (2 * xi + 1) + 1) / (2 * (2**xi - 1) * np.log(2)) ** 2
    assert found.xi_stderr**2 == pytest.approx(variance / 250)
