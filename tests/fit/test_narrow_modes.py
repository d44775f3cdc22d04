import numpy as np
import pytest

import tailfast as tf
from tailfast._kernels.modes import modes_of
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tests.support import codes, covers, pareto, shared_file

N, ALPHA = 20_000, 1.5


def bumped(seed, beyond=15, size=300, width=0.08):
    """Add `size` values around the level that `beyond` values of a Pareto sample exceed."""
    cluster = np.random.default_rng([seed, 1]).lognormal(0, width, size)
    return np.r_[pareto(N, ALPHA, seed), (N / beyond) ** (1 / ALPHA) * cluster]


def found_in(x, weights=None):
    return modes_of(survival_of(Source(x, sample_weight=weights), takes_weights=True))


@pytest.mark.parametrize(
    ("beyond", "size", "width"), [(15, 300, 0.08), (3, 60, 0.15), (1, 300, 0.2), (60, 600, 0.01)]
)
def test_a_bump_near_the_top_leaves_alpha_alone(beyond, size, width):
    results = [tf.fit(bumped(seed, beyond, size, width)) for seed in range(60)]
    # With a coverage of 0.95, fewer than 51 of 60 has a chance of under 0.1%.
    assert sum(covers(result, ALPHA) for result in results) >= 51
    # Hill's error on the whole tail is 1 / sqrt(N), and nothing beats it by much.
    errors = np.abs(np.log([result.alpha / ALPHA for result in results])) * np.sqrt(N)
    assert 1 < np.quantile(errors, 0.9) < 4
    assert 0.9 < np.median([result.stderr for result in results]) / ALPHA * np.sqrt(N) < 2.5


def test_the_excess_is_the_size_of_the_cluster():
    excesses = [found_in(bumped(seed))[0]["excess"] for seed in range(20)]
    # The tail's own values within the bump number about 30, so their count varies by about 6.
    assert np.mean(excesses) == pytest.approx(300, abs=10)


def test_the_reason_says_where_the_bump_is():
    x = bumped(0)
    result, (bump,) = tf.fit(x), found_in(x)
    assert bump["low"] < (N / 15) ** (1 / ALPHA) < bump["high"]
    assert result.verdict == "doubtful"
    assert not {"capped", "lumpy"} & set(codes(result))
    assert result.reason.startswith(
        f"The tail has a bump between {bump['low']:.5g} and {bump['high']:.5g}"
    )
    assert result.k == np.count_nonzero(x > result.threshold) > N / 2


def test_two_bumps_are_both_bridged():
    x = np.r_[bumped(0, 5, 100), bumped(0, 150, 600, 0.02)[N:]]
    assert len(found_in(x)) == 2
    assert tf.fit(x).alpha == pytest.approx(ALPHA, rel=3 / np.sqrt(N))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.pareto(1.5, N),
        lambda rng: rng.zipf(2.2, N),
        lambda rng: rng.lognormal(0, 1, N),
        lambda rng: np.r_[rng.lognormal(0, 0.5, N), 30 * (1 + rng.pareto(1.5, 400))],
        lambda rng: np.r_[rng.lognormal(0, 0.5, N), rng.lognormal(5, 0.2, 200)],
    ],
    ids=["Lomax", "Zipf", "lognormal", "a heavy slow path", "a far mode"],
)
def test_other_shapes_have_no_bump(draw):
    rng = np.random.default_rng(0)
    assert sum(bool(found_in(draw(rng))) for _ in range(50)) <= 1


def test_sampling_neither_makes_nor_hides_a_bump():
    def sampled(x, seed):
        chances = np.minimum(x / 100, 1)
        is_kept = np.random.default_rng([seed, 2]).random(x.size) < chances
        return x[is_kept], 1 / chances[is_kept]

    assert sum(bool(found_in(*sampled(pareto(N, ALPHA, s), s))) for s in range(40)) <= 1
    samples = [sampled(bumped(seed), seed) for seed in range(40)]
    results = [tf.fit(x, sample_weight=weights) for x, weights in samples]
    assert sum(covers(result, ALPHA) and result.stderr < 0.3 for result in results) >= 33


@pytest.mark.parametrize("scale", [1, 0.77, 60])
def test_pages_that_share_their_links_leave_the_slope_of_the_degrees(scale):
    rng, results = np.random.default_rng(0), []
    for seed in range(20):
        degrees = np.r_[np.floor(pareto(100_000, 1.1, seed)), rng.poisson(1500, 250)]
        values, counts = np.unique(degrees, return_counts=True)
        results.append(tf.fit(values * scale, counts=counts))
    # With a coverage of 0.95, fewer than 16 of 20 has a chance of 0.3%.
    assert sum(covers(result, 1.1) and result.stderr < 0.05 for result in results) >= 16


@pytest.mark.parametrize("scale", [1, 0.77, 60])
def test_a_web_graph_has_the_slope_of_its_decades(scale):
    degrees, counts = np.loadtxt(shared_file("data/notre-dame-in.dat")).T
    result = tf.fit(degrees * scale, counts=counts)
    assert 1 < result.alpha < 2
    assert covers(result, 1.1)  # Albert, Jeong and Barabasi's density exponent is 2.1.
