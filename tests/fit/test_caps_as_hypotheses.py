import numpy as np
import pytest

import tailfast as tf
from tests.support import SHARED, codes, pareto, shared_file

RNG = np.random.default_rng


@pytest.mark.parametrize(
    "x",
    [np.minimum(pareto(100_000), 34), np.minimum(pareto(100_000), 1.55), RNG(0).random(5000)],
    ids=["timeout", "mostly timeouts", "uniform"],
)
@pytest.mark.parametrize("level", [0.01, 0.5, 0.95])
def test_no_finite_level_is_ruled_out(x, level):
    result = tf.fit(x)
    low, high = result.sf_interval(x.max() * np.array([1, 1.001, 2, 1e200]), level)
    assert (high > 0).all()
    assert (high < 5 / x.size).all()
    assert low[-1] == 0
    assert result.sf_interval(np.inf) == (0, 0)


@pytest.mark.parametrize("share", [0.0005, 0.005, 0.2])
def test_a_timeout_gives_sharp_quantiles_and_probabilities(share):
    cap = share ** (-1 / 1.5)
    x = np.minimum(pareto(100_000), cap)
    result = tf.fit(x)
    assert result.quantile(1 - 1e-8) == pytest.approx(cap)
    assert result.quantile_interval(1 - 1e-5) == pytest.approx((cap, cap), rel=0.01)
    assert result.sf(cap) == 0
    # To within a standard error of the count, or the 1% of the level that a bin hides.
    seen = np.mean(x > 0.995 * cap)
    assert result.sf(0.995 * cap) == pytest.approx(seen, rel=(seen * x.size) ** -0.5 + 0.01)


def test_retries_may_go_on_past_the_last_plateau():
    rng, held = RNG(0), []
    for _ in range(100):
        x = rng.lognormal(1, 0.4, 100_000) + 200 * (2.0 ** (rng.geometric(0.9, 100_000) - 1) - 1)
        truth = 0.1 ** (np.floor(np.log2(x.max() / 200 + 1)) + 1)  # That of one more retry.
        held.append(tf.fit(x).sf_interval(x.max() * np.array([1.1, 1.5])).high >= truth)
    assert (np.mean(held, axis=0) >= 0.9).all()


def test_retries_are_not_said_to_stop_at_their_first_plateau():
    rng = RNG(0)
    x = rng.lognormal(1, 0.4, 100_000) + 200 * (2.0 ** (rng.geometric(0.9, 100_000) - 1) - 1)
    result = tf.fit(x)
    assert result.quantile(0.9995) == pytest.approx(1403, rel=0.01)
    assert not any("stop where" in note.message for note in result.notes)


def test_a_plateau_in_real_series_is_not_trusted_as_a_cap():
    shared_file("corpus")
    rng, held = RNG(0), []
    for path in sorted(SHARED.glob("corpus/*.npz")):
        series = np.load(path)["values"].astype(float)
        for x in rng.choice(series, (20, 3000)):
            if (result := tf.fit(x)).cap is not None and series.max() > 1.5 * x.max():
                level = 1.5 * x.max()
                held.append(result.sf_interval(level).high >= np.mean(series > level))
    assert len(held) > 5
    assert np.mean(held) >= 0.75


def test_a_stuck_gauge_is_no_cap():
    rng, held = RNG(0), []
    for seed in range(40):
        x = pareto(20_000, seed=seed)
        result = tf.fit(rng.permutation(np.r_[x, np.full(200, x.max())]))
        if "filled" in codes(result):
            low, high = result.quantile_interval([0.999, 1 - 1e-6])
            held.append((low < [100, 1e4]) & (high > [100, 1e4]))
    assert len(held) > 30
    assert (np.mean(held, axis=0) >= 0.85).all()
