"""Repeats add no information, and `fit` finds out how many values count as one."""

import re

import numpy as np
import pytest

import tailfast as tf
from tests.support import caution, codes, covers, pareto

SEEDS = range(80)


def dispersion(result):
    notes = [note.message for note in result.notes if note.code == "lumpy"]
    return int(re.search(r"about ([\d,]+) values", notes[0])[1].replace(",", "")) if notes else 1


def geometric(mean):
    return lambda rng, size: rng.geometric(1 / mean, size)


@pytest.mark.parametrize(
    ("repeats", "factor"),
    [
        (lambda rng, size: np.full(size, 6), 6),
        (lambda rng, size: np.full(size, 20), 20),
        (lambda rng, size: np.full(size, 100), 100),
        # Counts c multiply a variance by E[c^2] / E[c], which is twice a geometric mean less 1.
        (geometric(4), 7),
        (geometric(25), 49),
    ],
    ids=["6", "20", "100", "uneven 4", "uneven 25"],
)
def test_the_note_says_how_many_values_count_as_one(repeats, factor):
    rng = np.random.default_rng(factor)
    results = [tf.fit(pareto(4000, seed=seed), counts=repeats(rng, 4000)) for seed in SEEDS]
    found = np.array([dispersion(result) for result in results])
    assert np.mean(found > 1) >= 0.9
    # One sample's few dozen slopes fix it to a quarter, and the models take up some of the noise.
    assert 0.75 < np.median(found) / factor < 1.15
    # With a coverage of 0.95, fewer than 70 of 80 has a chance of 0.2%.
    assert sum(covers(result, 1.5) for result in results) >= 70
    assert caution(results, 1.5) < 2


@pytest.mark.parametrize("repeats", [6, 20, 100])
def test_repeated_values_get_the_answer_of_the_originals(repeats):
    samples = [pareto(4000, seed=seed) for seed in SEEDS]
    pairs = [(tf.fit(x), tf.fit(x, counts=np.full(x.size, repeats))) for x in samples]
    # The root of the range above. Counted in full, repeats would leave 0.4 of the width or less.
    assert 0.85 < np.median([many.stderr / once.stderr for once, many in pairs]) < 1.15
    assert np.median([abs(many.alpha - once.alpha) / once.stderr for once, many in pairs]) < 0.25


@pytest.mark.parametrize("rounding", [np.asarray, np.floor, lambda x: x.round(1)])
@pytest.mark.parametrize("n", [500, 20_000])
def test_independent_values_are_not_lumpy_even_if_tied(rounding, n):
    results = [tf.fit(rounding(3 * pareto(n, seed=seed))) for seed in SEEDS]
    # The prior odds against dispersion are 20 to 1, which keeps false alarms under 5%.
    assert sum("lumpy" in codes(result) for result in results) < 4


def test_near_repeats_are_lumpy_without_any_tie():
    rng = np.random.default_rng(0)
    samples = (np.repeat(pareto(1000, seed=seed), 20) for seed in SEEDS)
    results = [tf.fit(rng.permutation(x * rng.lognormal(0, 1e-3, x.size))) for x in samples]
    assert sum(dispersion(result) >= 10 for result in results) >= 70
    assert sum(covers(result, 1.5) for result in results) >= 70
    assert caution(results, 1.5) < 3  # No tie shows how many count as one, so it errs wide.


def test_popular_files_do_not_leave_the_fit_to_the_top_few():
    rng = np.random.default_rng(0)
    downloads = [rng.lognormal(1, 1.2, 3000).round() + 1 for _ in SEEDS]
    results = [tf.fit(pareto(3000, seed=seed), counts=downloads[seed]) for seed in SEEDS]
    assert sum("lumpy" in codes(result) for result in results) >= 70
    assert np.median([result.k / result.n for result in results]) > 0.25  # All of it is tail.
    assert sum(covers(result, 1.5) for result in results) >= 70
    assert caution(results, 1.5) < 2


def test_uneven_repeats_tip_the_balance_where_the_slopes_are_in_doubt():
    rng = np.random.default_rng(0)
    results = [tf.fit(pareto(2000, seed=s), counts=rng.geometric(0.5, 2000)) for s in range(250)]
    # Three values count as one. About 80% are found, and 65% by the slopes alone: each lies three
    # standard errors from this bound.
    assert np.mean(["lumpy" in codes(result) for result in results]) > 0.73
