"""What a clock or a tool adds to the data is not their tail."""

import numpy as np
import pytest
from hdrh.histogram import HdrHistogram

import tailfast as tf
from tests.support import codes, covers, pareto

RNG = np.random.default_rng
X = pareto(100_000)


@pytest.mark.parametrize(
    ("edges", "outliers", "named"),
    [
        (2.0 ** np.arange(65), 3, "from 9.22337203685e+18 to 1.84467440737e+19 (3 in all)"),
        (2.0 ** np.arange(33), 300, "from 2147483648 to 4294967296 (300 in all)"),
    ],
)
def test_a_wrapped_clock_in_a_far_bucket(edges, outliers, named):
    counts = np.histogram(X, edges)[0]
    clean = tf.fit(tf.Histogram(edges, counts))
    counts[-1] += outliers
    result = tf.fit(tf.Histogram(edges, counts))
    assert named in result.notes[0].message
    assert result.confidence_interval() == pytest.approx(clean.confidence_interval())
    assert result.quantile(0.9999) == pytest.approx(clean.quantile(0.9999))


@pytest.mark.parametrize(("top", "outliers"), [(29, 500), (19, 20)])
def test_a_far_open_bucket_stays_in_the_quantiles_but_not_in_alpha(top, outliers):
    edges = np.r_[2.0 ** np.arange(top + 1), np.inf]
    counts = np.histogram(X, edges)[0]
    clean = tf.fit(tf.Histogram(edges, counts))
    counts[-1] += outliers
    result = tf.fit(tf.Histogram(edges, counts))
    assert f"above {2**top} ({outliers} in all)" in result.notes[0].message
    assert result.alpha == pytest.approx(clean.alpha, abs=clean.stderr)
    assert result.quantile(0.9999) >= 2**top


@pytest.mark.parametrize("count", [3, 50, 2000])
@pytest.mark.parametrize(
    ("unit", "wraps"),
    [(1, [2**32]), (1, [2**64]), (1, [2**32, 2**64]), (3000, [2**32]), (1, [2**32 / 1000])],
)
def test_readings_of_a_wrapped_clock_that_differ(unit, wraps, count):
    outliers = np.outer(wraps, 1 - 1e-4 * RNG(0).random(count)).ravel()
    x, clean = RNG(0).permutation(np.r_[unit * X, outliers]), tf.fit(unit * X)
    (sketch := tf.Sketch()).update(x)
    for result in tf.fit(x), tf.fit(sketch):
        assert f"({outliers.size:,} in all)" in result.notes[0].message
        assert result.alpha == pytest.approx(clean.alpha, abs=clean.stderr / 2)
        assert result.quantile(0.9999) == pytest.approx(clean.quantile(0.9999), rel=0.03)


def test_a_far_timeout_with_jitter_is_not_taken_for_a_clock():
    x = np.r_[RNG(0).lognormal(0, 0.3, 100_000), RNG(1).normal(30_000, 5, 1000)]
    edges = 2 ** (np.arange(-40, 160) / 8)
    for data in x, tf.Histogram(edges, np.histogram(x, edges)[0]):
        assert tf.fit(data).quantile(0.995) == pytest.approx(30_000, rel=0.1)


def forward_filled(x, rng, missing):
    return x[np.maximum.accumulate(np.arange(x.size) * (rng.random(x.size) > missing))]


COLLECTED = {
    "forward fill": lambda x, rng: forward_filled(x, rng, 0.5),
    "long forward fill": lambda x, rng: forward_filled(x, rng, 0.9),
    "mean": lambda x, rng: np.where(rng.random(x.size) < 0.2, x.mean(), x),
    "default": lambda x, rng: np.where(rng.random(x.size) < 0.01, 500, x),
    "stuck gauge": lambda x, rng: np.r_[x, np.full(200, x.max())],
    "rounded down": lambda x, rng: np.floor(x),
    "rounded up": lambda x, rng: np.ceil(x),
}


@pytest.mark.parametrize("kind", COLLECTED)
def test_filled_and_rounded_values_give_no_cap_and_an_honest_interval(kind):
    results = [tf.fit(COLLECTED[kind](pareto(30_000, seed=s), RNG(1000 + s))) for s in range(60)]
    # At 95%, under 52 of 60 has a chance of 0.3%. So has over 8 at the target of 5% false caps.
    assert sum(covers(result, 1.5) for result in results) >= 52
    assert sum(result.cap is not None for result in results) <= 8
    # Nor is the interval far wider than the errors call for.
    assert np.median([result.stderr for result in results]) < 0.1
    assert np.median([result.alpha for result in results]) == pytest.approx(1.5, abs=0.05)


def test_a_stuck_gauge_is_named_but_a_round_level_is_a_timeout():
    stuck = tf.fit(RNG(0).permutation(np.r_[X, np.full(200, X.max())]))
    assert (codes(stuck), stuck.cap) == (["filled"], None)
    assert f"{X.max():.12g} occurs 201 times" in stuck.notes[0].message
    timeout = np.ceil(X.max() / 1000) * 1000
    assert tf.fit(np.r_[X, np.full(200, timeout)]).cap == timeout


def test_the_correction_for_coordinated_omission_is_named_and_is_no_cap():
    plain, corrected = HdrHistogram(1, 10**9, 3), HdrHistogram(1, 10**9, 3)
    for value in (1000 * X[:20_000]).astype(int).tolist():
        plain.record_value(value)
        corrected.record_corrected_value(value, 5000)
    result = tf.fit(tf.Histogram.from_hdr(corrected))
    assert ("filled" in codes(result), result.cap) == (True, None)
    assert codes(tf.fit(tf.Histogram.from_hdr(plain))) == []
    assert "filled" not in codes(tf.fit(np.arange(1.0, 5000)))
