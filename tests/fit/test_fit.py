import numpy as np
import pytest
from scipy.special import beta, zeta

import tailfast as tf
from tests.support import caution, codes, covers, pareto, real_data


@pytest.mark.parametrize(
    ("name", "column", "alpha"),
    [
        ("csn-words.txt", None, 0.95),
        ("csn-terrorism.txt", None, 1.4),
        ("csn-blackouts.txt", None, 1.3),
        ("csn-cities.txt", None, 1.37),
        ("csn-flares.txt", None, 0.79),
        ("csn-surnames.txt", None, 1.5),
        ("csn-weblinks-degree-counts.csv", None, 1.336),
        ("caida-2007-degree-counts.csv", None, 1.099),
        ("as20000102-degrees.csv", "degree_loops_twice", 1.203),
    ],
)
def test_interval_holds_the_published_alpha(name, column, alpha):
    assert covers(tf.fit(**real_data(name, column)), alpha)


def test_repetitive_telemetry_does_not_rest_on_its_top_few():
    result = tf.fit(**real_data("seattle-rtt.csv.gz", "rtt_s"))
    assert result.n == 1_009_008
    assert result.k >= 1000
    assert "lumpy" in codes(result)


@pytest.mark.parametrize("alpha", [3, 4, 5])
@pytest.mark.parametrize("delay", [0, 0.1, 5])
def test_intervals_hold_on_a_steep_shifted_power_law(alpha, delay):
    rng = np.random.default_rng(alpha)
    results = [tf.fit(**binned_lomax(rng, alpha, 10**6, delay)) for _ in range(60)]
    # With a coverage of 0.95, fewer than 51 of 60 has a chance of under 0.1%.
    assert sum(covers(result, alpha) for result in results) >= 51
    # Nor is it bought with width: 60 samples fix the error to 9%, and the variance is widened.
    error = np.sqrt(np.mean([(result.alpha - alpha) ** 2 for result in results]))
    assert 0.7 < np.median([result.stderr for result in results]) / error < 2
    # Twice the error of maximum likelihood with the law known, (1 + alpha) / sqrt(n).
    assert error / alpha < 2 * (1 + alpha) / 1000


def binned_lomax(rng, alpha, n, delay):
    """Draw `delay + rng.pareto(alpha, n)` quickly: the top one by one, the rest in narrow bins."""
    hazards = np.linspace(0, np.log(n / 2000), 4001)
    counts = rng.multinomial(n, -np.diff(np.exp(-hazards), append=0))
    top = hazards[-1] + rng.standard_exponential(counts[-1])
    x = delay + np.expm1(np.r_[hazards[1:] - hazards[1] / 2, top] / alpha)
    return {"x": x, "counts": np.r_[counts[:-1], np.ones(top.size)]}


@pytest.mark.parametrize("rounding", [np.asarray, np.floor])
def test_threshold_is_the_value_after_the_top_k(rounding):
    x = rounding(pareto(100_000) + np.random.default_rng(1).exponential(3, 100_000))
    result = tf.fit(x)
    assert result.threshold == np.sort(x)[-result.k - 1]
    assert result.k == np.count_nonzero(x > result.threshold)


def test_a_frequency_table_fits_as_its_expansion():
    x = (pareto(50_000, 2) + np.random.default_rng(1).random(50_000)).round(2)
    values, counts = np.unique(x, return_counts=True)
    assert tf.fit(values, counts=counts) == tf.fit(x)


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_extreme_units_change_nothing(scale):
    x = pareto(10_000)
    assert tf.fit(x * scale).alpha == pytest.approx(tf.fit(x).alpha, rel=1e-12)


def test_every_instruction_set_gives_the_same_result(instruction_set):
    x = pareto(100_000)
    assert tf.fit(x) == tf.fit(x, counts=np.ones(x.size))


@pytest.mark.parametrize("rounding", [np.asarray, np.floor])
def test_other_units_barely_move_alpha(rounding):
    x = rounding(20 * np.random.default_rng(0).f(5, 4, 200_000))
    results = [tf.fit(x * scale) for scale in (1, 1e-3, 0.77, 60, 1e9)]
    assert np.ptp([result.alpha for result in results]) < results[0].stderr / 4


@pytest.mark.parametrize("rounding", [np.floor, np.round, np.ceil])
def test_rounding_gives_no_bias(rounding):
    # Exact counts of a hundred million values, rounded to whole numbers.
    offset = {np.floor: 1, np.round: 0.5, np.ceil: 0}[rounding]
    values = np.arange(3.0, 2e5)
    shares = -np.diff(((np.r_[2, values] + offset) / 3).clip(1) ** -2)
    rng = np.random.default_rng(0)
    results = [tf.fit(values, counts=rng.poisson(1e8 * shares)) for _ in range(5)]
    assert sum(covers(result, 2) for result in results) >= 4
    assert max(result.stderr for result in results) < 0.01


def test_values_at_a_limit_are_noted():
    assert codes(tf.fit(np.r_[1 / pareto(5000), 0], tail="near-zero")) == ["at-limit"]


def test_axis_fits_each_column():
    x = pareto(6000).reshape(2000, 3)
    assert tf.fit(x, axis=0)["alpha"].tolist() == [tf.fit(column).alpha for column in x.T]


@pytest.mark.parametrize(
    "reaching",
    [
        lambda m: m**-2.0,
        lambda m: np.maximum(m - 1, 1) ** -2.0,
        lambda m: zeta(3, m) / zeta(3, 1),
        lambda m: 2 * beta(m, 2),
    ],
    ids=["rounded down", "rounded up", "Zipf", "Yule-Simon"],
)
@pytest.mark.parametrize("n", [10**5, 10**7])
def test_intervals_hold_on_small_whole_numbers(reaching, n):
    values, rng = np.arange(1.0, 100_001), np.random.default_rng(0)
    shares = -np.diff(reaching(values), append=0)
    results = [tf.fit(values, counts=rng.multinomial(n, shares)) for _ in range(40)]
    # With a coverage of 0.9, fewer than 31 of 40 has a chance of 0.5%.
    assert sum(covers(result, 2) for result in results) >= 31
    assert caution(results, 2) < 2.5  # The direction of the rounding is unknown too.
