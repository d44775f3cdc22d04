import numpy as np
import pytest

import tailfast as tf
from tests.support import caution, codes, covers, pareto

RNG = np.random.default_rng
CAPS = {
    "exact": lambda x, rng: np.minimum(x, 34),
    "jittered": lambda x, rng: np.minimum(x, 34 * (1 + 0.01 * rng.random(x.size))),
    "widely jittered": lambda x, rng: np.minimum(x, rng.normal(34, 1, x.size)),
    "cut off": lambda x, rng: x[x < 34],
    "whole numbers": lambda x, rng: np.minimum(np.round(x), 34),
    "with hung requests": lambda x, rng: np.r_[np.minimum(x, 34), np.full(3000, 34)],
    "with error codes": lambda x, rng: np.r_[np.minimum(x, 34), np.full(9, 2.0**31 - 1)],
}


@pytest.mark.parametrize("kind", CAPS)
def test_the_index_is_that_of_the_tail_below_a_cap(kind):
    results = [tf.fit(CAPS[kind](pareto(100_000, seed=seed), RNG(seed))) for seed in range(20)]
    assert all("capped" in codes(result) for result in results)
    assert [result.cap for result in results] == pytest.approx([34] * 20, rel=0.02)
    # Under 17 of 20 has a chance of 2% at the stated level.
    assert sum(covers(result, 1.5) for result in results) >= 17
    assert np.median([result.stderr for result in results]) < 0.05


@pytest.mark.parametrize("kind", CAPS)
def test_quantiles_stop_at_a_cap(kind):
    x = CAPS[kind](pareto(100_000), RNG(0))
    result, x = tf.fit(x), x[x < 1e9]
    assert result.quantile([0.99, 0.9999]) == pytest.approx(
        np.quantile(x, [0.99, 0.9999]), rel=0.03
    )
    if kind == "widely jittered":
        # A normal jitter has no end. At 1e-12, it is 6.3 standard deviations out.
        assert (
            x.max() < result.quantile(1 - 1e-12) < 40.3 < result.quantile_interval(1 - 1e-12).high
        )
    else:
        assert result.quantile(1 - 1e-12) == pytest.approx(x.max(), rel=0.03)
        assert result.sf(40) == 0
    assert result.expected_shortfall(0.999) < 40
    assert "quantiles stop where the data do" in " ".join(str(result).split())


def test_a_narrow_range_with_an_upper_bound():
    result = tf.fit((1 - RNG(0).random(50_000) * (1 - 6**-1.2)) ** (-1 / 1.2))
    assert (codes(result), result.cap) == (["capped"], pytest.approx(6, rel=0.01))
    assert result.alpha == pytest.approx(1.2, abs=0.1)


@pytest.mark.parametrize("stand_ins", [[2**32 - 1] * 20, [2**32 - 1], [2**32 - 1, 2**63] * 700])
def test_error_codes_are_named_and_left_out(stand_ins):
    x = pareto(100_000)
    result, clean = tf.fit(np.r_[x, np.array(stand_ins, float)]), tf.fit(x)
    assert "4294967295" in result.notes[0].message
    assert result.alpha == pytest.approx(clean.alpha, abs=clean.stderr / 4)
    assert result.quantile(0.99999) == pytest.approx(clean.quantile(0.99999), rel=0.01)


def test_a_cap_keeps_the_sign_of_the_data():
    assert tf.fit(-np.minimum(pareto(100_000), 34), tail="negative").cap == -34


@pytest.mark.parametrize(
    "draw",
    [
        lambda x, rng: x,
        lambda x, rng: np.floor(x),
        lambda x, rng: np.repeat(x[:5000], 6),
        lambda x, rng: np.r_[x, rng.normal(8, 0.1, 3000)],
        lambda x, rng: np.r_[rng.normal(1, 0.05, 200_000), 1000 * x[:2000]],
    ],
    ids=["plain", "rounded", "repeated", "narrow second mode", "far slow path"],
)
def test_an_uncapped_tail_is_rarely_called_capped(draw):
    results = [tf.fit(draw(pareto(30_000, seed=seed), RNG(seed))) for seed in range(60)]
    assert sum(result.cap is not None for result in results) <= 3  # The target of 5%.


@pytest.mark.parametrize("n", [5000, 100_000])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.power(3, n),
        lambda rng, n: rng.beta(8, 2, n),
        lambda rng, n: rng.beta(5, 0.5, n),
        lambda rng, n: rng.weibull(8, n),
    ],
    ids=["rising to a bound", "beta", "infinite at a bound", "Weibull"],
)
def test_the_peak_of_data_that_lean_left_is_no_timeout(draw, n):
    results = [tf.fit(draw(RNG(seed), n)) for seed in range(10)]
    assert {(result.verdict, result.cap) for result in results} == {("not-power-law", None)}


def test_a_distant_timeout_stays_in_the_quantiles():
    rng = RNG(0)
    result = tf.fit(np.where(rng.random(100_000) < 0.2, 30_000, rng.lognormal(3, 0.5, 100_000)))
    assert result.quantile_interval(0.99) == pytest.approx((30_000, 30_000))
    assert result.sf_interval(1000) == pytest.approx((0.2, 0.2), abs=0.006)  # Five standard errors.


def test_a_pile_of_most_of_the_sample():
    result = tf.fit(np.minimum(pareto(100_000), 1.55))
    assert (result.cap, result.quantile(0.99), result.sf(2)) == pytest.approx(
        (1.55, 1.55, 0),
        rel=1 / 64,  # The width of the bin that the pile shares.
    )


def test_a_histogram_whose_top_bucket_is_too_full():
    counts, edges = np.histogram(np.minimum(pareto(10**6, 1.3), 3000), 2.0 ** np.arange(25))
    result = tf.fit(tf.Histogram(edges, counts))
    assert result.cap == 4096
    assert 2048 < result.quantile_interval(1 - 1e-6).low < 3000 < result.quantile(1 - 1e-9) < 4100
    assert covers(result, 1.3)


def test_values_rounded_to_a_limit_do_not_bias_its_tail():
    results = [tf.fit(RNG(seed).random(100_000).round(2), tail="near-zero") for seed in range(20)]
    assert sum(covers(result, 1) for result in results) >= 17
    assert caution(results, 1) < 2
