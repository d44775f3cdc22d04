import numpy as np
import pytest

from tailfast._kernels.bins import BinCounts
from tailfast._kernels.weights import WeightSums
from tailfast._summaries.weighing import Weighing
from tests.kernels.twins import slow_weight_sums
from tests.support import pareto

N = 6003
RNG = np.random.default_rng(0)
VALUES = {
    "pareto": pareto(N),
    "tied": np.floor(pareto(N)),
    "rising": np.sort(pareto(N)),
    "both signs": RNG.standard_t(2, N) * (RNG.random(N) < 0.8),
    "special": RNG.choice([np.nan, -np.nan, 0.0, -0.0, 5e-324, 1e-309, 2, 1.7e308, -1e308], N),
}
WEIGHTS = {
    "ones": np.ones(N),
    "two rates": RNG.choice([1.0, 500.0], N),
    "ends of bands": RNG.choice(
        np.nextafter(256.0 ** np.arange(-3, 4)[:, None], [0, 1e9]).ravel(), N
    ),
    "some zeros": RNG.lognormal(0, 2, N) * RNG.choice([0.0, -0.0, 1, 1, 1], N),
    "any size": np.exp(RNG.uniform(-744, 709, N)),
    "tiny": RNG.integers(1, 2**54, N).view(np.float64),
    "huge": RNG.uniform(1e300, 1.79e308, N),
}


def whole_sums(weighing):
    rows = zip(weighing.keys.tolist(), weighing.limbs.tolist(), strict=True)
    return {divmod(key, 512): (a * 2**40 + b, c * 2**40 + d) for key, (a, b, c, d) in rows}


@pytest.mark.parametrize("w", WEIGHTS.values(), ids=WEIGHTS)
@pytest.mark.parametrize("x", VALUES.values(), ids=VALUES)
def test_the_pass_matches_its_twin(x, w, instruction_set):
    bins = BinCounts()
    sums = WeightSums(40, 0.0, bins)
    for part in slice(0, 4001), slice(4001, 4001), slice(4001, None):  # With the table and without.
        assert sums.add(x[part], w[part])
    found, seen = Weighing.of(sums), (w > 0) & ~np.isnan(x)
    assert whole_sums(found) == slow_weight_sums(x, w)
    assert (found.lightest, found.heaviest) == (w[seen].min(), w[seen].max())
    assert (sums.n, sums.nan_count) == (seen.sum(), np.isnan(x[w > 0]).sum())
    assert bins.occupied()[2].sum() == np.sum(x[seen] > 3.5e-310)
    rows = sorted(zip(x[seen], w[seen], strict=True), reverse=True)
    assert 0 < sums.floor <= rows[39][0]
    assert list(zip(found.values, found.weights, strict=True)) == [
        row for row in rows if row[0] > sums.floor
    ]


def test_counts_and_groups_match_the_twin():
    x, w = VALUES["both signs"][:300], WEIGHTS["ends of bands"][:300]
    counts, groups = np.random.default_rng(1).integers(0, [[2**54], [3]], (2, 300))
    sums = WeightSums(5)
    sums.extend(3)
    assert sums.add(x, w, counts, groups)
    for group in range(3):
        own = groups == group
        assert whole_sums(Weighing.of(sums, group)) == slow_weight_sums(x[own], w[own], counts[own])


def test_the_table_is_emptied_before_it_overflows():
    x, w = np.ones(1 << 20), np.full(1 << 20, np.nextafter(256, 0))
    sums = WeightSums(1, 0.0, BinCounts())
    for _ in range(20):  # Each share is 2**40, so 16 of these would wrap around.
        sums.add(x, w)
    assert list(whole_sums(Weighing.of(sums)).values()) == [(20 * 2**60, 20 * 2**60)]


def test_a_failed_pass_leaves_nothing_for_the_next():
    x, w = VALUES["pareto"], WEIGHTS["two rates"]
    for wrong in -1.0, np.nan, np.inf, -np.inf, -5e-324:
        assert not WeightSums(5, 0.0, BinCounts()).add(x, np.r_[w[:5000], wrong, w[5001:]])
    sums = WeightSums(5, 0.0, BinCounts())
    sums.add(x, w)
    assert whole_sums(Weighing.of(sums)) == slow_weight_sums(x, w)


def test_lengths_and_groups_are_checked():
    with pytest.raises(ValueError, match="differ in length"):
        WeightSums(1).add(np.ones(3), np.ones(2))
    with pytest.raises(IndexError, match="no group"):
        WeightSums(1).add(np.ones(1), np.ones(1), None, np.array([-1]))
