"""Sums and differences of histograms, and counts that are not numbers of observations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailfast as tf
from tailfast._summaries.histogram import Histogram, term_of
from tests.support import pareto

EDGES = 2.0 ** np.arange(25)
X = pareto(50_000, 1.3)
COUNTS = np.histogram(X, EDGES)[0]


def binned(x, edges=EDGES):
    return Histogram(edges, np.histogram(x, edges)[0])


def test_sums_and_increases_are_the_histograms_of_their_values():
    parts = [binned(part) for part in np.split(X, 5)]
    assert_array_equal(sum(parts).counts, COUNTS)
    increase = binned(X) - parts[0]
    assert_array_equal(increase.counts, binned(X[10_000:]).counts)
    assert (increase.n, increase.counts.dtype, parts[0].n) == (40_000, np.int64, 10_000)
    assert (parts[0] - parts[0]).n == 0


@pytest.mark.parametrize(
    "other", [2 ** (np.arange(800) / 32), EDGES * (1 + 2e-16), np.unique([*EDGES[::2], 3, 5, 7])]
)
def test_different_edges_give_an_exact_coarsening(other):
    total = binned(X[:30_000]) + binned(X[30_000:], other)
    increase = binned(X) - binned(X[30_000:], other)
    assert_array_equal(total.counts, np.histogram(X, total.edges)[0])
    assert_array_equal(increase.counts, np.histogram(X[:30_000], increase.edges)[0])
    assert np.count_nonzero(total.counts) >= 6


def test_what_cannot_be_combined():
    with pytest.raises(ValueError, match="do not line up"):
        binned(X) + binned(X, 0.7 * EDGES)
    with pytest.raises(ValueError, match="do not line up"):
        Histogram([0, 1, np.inf], [5, 5]) - Histogram([0, 2, np.inf], [1, 1])
    with pytest.raises(ValueError, match="add up to more"):
        sum([Histogram([0, 1], [2**62])] * 2)
    for wrong in (lambda h: h + 1, lambda h: 1 + h, lambda h: h - 0, lambda h: h + tf.Sketch()):
        with pytest.raises(TypeError):
            wrong(binned(X))


def test_a_count_that_fell_is_a_restart_even_if_the_total_rose():
    with pytest.raises(ValueError, match=r"1 and 2 fell from 4 to 3.*restart.*from the restart$"):
        Histogram([0, 1, 2], [90, 3]) - Histogram([0, 1, 2], [10, 4])
    with pytest.raises(ValueError, match="wrong order"):
        binned(X[:100]) - binned(X)


@pytest.mark.parametrize(
    ("factor", "decimals"),
    [(20, 0), (3, 0), (1.0169, 15), (60 / 59, 15), (60 / 59, 2), (2.5, 1), (100 / 3, 0)],
)
@pytest.mark.parametrize("cumulative", [False, True])
def test_scaled_counts_are_the_evidence_of_the_unscaled_ones(factor, decimals, cumulative):
    counts = np.round(factor * (COUNTS.cumsum() if cumulative else COUNTS), decimals)
    scaled, plain = Histogram(EDGES, counts, cumulative=cumulative), binned(X)
    assert (scaled._evidence, scaled.n) == (50_000, pytest.approx(factor * 50_000, abs=3))
    ((code, message),) = scaled._notes()
    assert (code, f"multiples of {factor:.5g}," in message) == ("scaled", True)
    result, expected = tf.fit(scaled), tf.fit(plain)
    assert (result.confidence_interval(), result.cap) == (expected.confidence_interval(), None)
    assert result.quantile(0.9999) == pytest.approx(expected.quantile(0.9999), rel=0.02)


def test_a_divisor_is_found_where_no_count_is_small():
    counts = np.array([71_234, 40_011, 20_387, 9_871, 5_003])
    assert Histogram(range(6), counts * 300 / 295)._evidence == counts.sum()


def test_chance_gives_no_divisor():
    rng, found = np.random.default_rng(0), 0
    for _ in range(1000):
        means = 10 ** rng.uniform(0.5, 3) * rng.uniform(1, 3) ** np.arange(rng.integers(2, 12))
        whole, more = rng.poisson(means, (2, means.size))
        for counts in whole, np.round(1.013 * whole + 1.031 * more, rng.integers(1, 12)):
            found += term_of(range(means.size + 1), counts)._divisor > 1
    assert found <= 1  # The design allows 2 in 10,000.


def test_fractions_with_no_divisor_are_rounded_as_ranks():
    counts = 1.013 * binned(X[:20_000]).counts + 1.031 * binned(X[20_000:]).counts
    histogram = Histogram(EDGES, counts)
    assert_allclose(histogram.counts, counts)
    assert_allclose(histogram._bins()[2], counts[counts > 0][::-1].cumsum(), atol=0.5)
    assert histogram._notes() == []
    assert tf.fit(histogram).alpha == pytest.approx(tf.fit(binned(X)).alpha, abs=0.005)


@pytest.mark.parametrize("factor", [1, 1.0169])
def test_noise_in_cumulative_counts_is_neither_a_fall_nor_a_value(factor):
    noise = 1 + 1e-13 * np.random.default_rng(0).standard_normal(COUNTS.size)
    totals = factor * COUNTS.cumsum() * noise
    assert (np.diff(totals) < 0).any()
    histogram = Histogram.from_prometheus(zip([*EDGES[1:-1], "+Inf"], totals, strict=True))
    assert_allclose(histogram.counts, factor * COUNTS, rtol=1e-6, atol=0)
    assert histogram.counts.dtype.kind == ("i" if factor == 1 else "f")
    assert (histogram - Histogram(histogram.edges, factor * COUNTS)).n == 0


def test_rates():
    with pytest.raises(ValueError, match=r"only 13\.9, so they look like rates.*increase"):
        Histogram(EDGES, COUNTS / 3600)
    assert Histogram([0, 1, 2], [3.0, 4.0]).n == 7
    busy = Histogram(EDGES, COUNTS / 60)
    assert ([code for code, _ in busy._notes()], busy._evidence) == (["rates"], 833)


@pytest.mark.parametrize("count", [np.nan, np.inf, -0.5])
def test_counts_that_are_no_amounts(count):
    with pytest.raises(ValueError, match=f"but one is {count}"):
        Histogram([0, 1, 2], [50.5, count])
