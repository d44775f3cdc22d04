import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tests.support import covers, pareto

X = pareto(135, 1)
SIZES, RANKS = np.log(np.sort(X)[::-1]), np.arange(1, 136)


@pytest.mark.parametrize("k", [50, 135])
@pytest.mark.parametrize(
    ("form", "shift"),
    [("rank", 0.5), ("rank", -1), ("dual", 0), ("harmonic", 0.5), ("harmonic-dual", 0.5)],
)
def test_matches_the_regression(k, form, shift):
    ranks = np.r_[0, np.cumsum(1 / RANKS)] if "harmonic" in form else np.log(RANKS - shift)
    pair = SIZES[:k], ranks[:k]
    expected = -1 / np.polyfit(*pair[::-1], 1)[0] if "dual" in form else -np.polyfit(*pair, 1)[0]
    result = tf.rank_size(X, k, form=form, shift=shift)
    assert (result.k, result.alpha) == (k, pytest.approx(expected))
    slope, constant = np.polyfit(*pair[::-1], 1) if "dual" in form else np.polyfit(*pair, 1)
    assert result.intercept == pytest.approx(-constant / slope if "dual" in form else constant)
    z = (expected - 1) / (expected * np.sqrt(2 / k))
    assert result.test(1) == pytest.approx((z, 2 * stats.norm.sf(abs(z))))
    assert result.test(1, "greater").pvalue == pytest.approx(stats.norm.sf(z))


def test_the_interval_is_gabaix_and_ibragimovs():
    result = tf.rank_size(X, 50)
    expected = stats.norm(result.alpha, result.alpha * np.sqrt(2 / 50)).interval(0.9)
    assert result.confidence_interval(0.9) == pytest.approx(expected)


def test_the_line_starts_at_the_plotting_position_of_the_threshold():
    result = tf.rank_size(X, 50)
    assert result.sf(np.sort(X)[-51]) == pytest.approx(51 / 136)


def test_interval_covers():
    coverage = np.mean([covers(tf.rank_size(pareto(50, 1, seed), 50), 1) for seed in range(1000)])
    assert coverage == pytest.approx(0.947, abs=0.021)  # Three standard errors.


def test_bad_arguments():
    with pytest.raises(ValueError, match="at most 135"):
        tf.rank_size(X, 136)
    with pytest.raises(ValueError, match="under 1"):
        tf.rank_size(X, 50, shift=1)
