"""A real slow value stays in the quantiles, however far it lies from the rest."""

import numpy as np
import pytest

import tailfast as tf

RNG = np.random.default_rng


def sketched(x):
    (sketch := tf.Sketch()).update(x)
    return sketch


def in_buckets(edges):
    return lambda x, q: tf.fit(tf.Histogram(edges, np.histogram(x, edges)[0])).quantile(q)


def in_a_group(x, q):
    keys = np.repeat([0, 1], [x.size, 500])
    table = tf.fit_groups(np.r_[x, RNG(0).lognormal(size=500)], by=keys, quantiles=[q])
    return table.to_dict()[f"p{100 * q:g}"][0]


# How each kind of input gives a quantile, and the factor by which its buckets may hide it.
WAYS = {
    "array": (lambda x, q: tf.fit(x).quantile(q), 1),
    "sketch": (lambda x, q: tf.fit(sketched(x)).quantile(q), 1),
    "group": (in_a_group, 1),
    "fine buckets": (in_buckets(2 ** (np.arange(-64, 300) / 8)), 2 ** (1 / 8)),
    "doubling buckets": (in_buckets(2.0 ** np.arange(-8, 40)), 2),
}


def timed_out(rng):
    clean = rng.lognormal(1, 0.3, 20_000)
    return clean, np.where(rng.random(clean.size) < 0.04, 30_000, clean)


@pytest.mark.parametrize("way", WAYS)
def test_a_timeout_of_a_fast_service_is_its_p99(way):
    quantile, hidden = WAYS[way]
    assert 30_000 / hidden <= quantile(timed_out(RNG(0))[1], 0.99) <= 30_000 * hidden


def test_such_timeouts_make_a_tail_heavier_and_leave_alpha_alone():
    clean, slow = timed_out(RNG(0))
    result, before = tf.fit(slow), tf.fit(clean)
    assert tf.compare(clean, slow).heavier
    assert result.alpha == pytest.approx(before.alpha, abs=2 * before.stderr)
    assert (result.cap, "the quantiles keep them" in result.notes[0].message) == (30_000, True)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("stalls", [3, 6, 8, 30])
def test_stalls_of_seconds_count_as_numpy_counts_them(way, stalls):
    quantile, hidden = WAYS[way]
    for rng in map(RNG, range(10)):
        x = np.r_[rng.lognormal(-1.5, 0.3, 5000), rng.uniform(2e6, 9e6, stalls)]
        found = quantile(x, 0.999)
        assert found >= 2e6 / hidden if np.quantile(x, 0.999) > 2e6 else found <= hidden


@pytest.mark.parametrize("way", WAYS)
def test_a_wrapped_clock_is_left_out(way):
    quantile, rng = WAYS[way][0], RNG(0)
    x = rng.lognormal(-1.5, 0.3, 5000)
    wrapped = np.r_[x, 2**32 - rng.uniform(0, 1000, 6)]
    # Six fewer of the ordinary values are then held exactly.
    assert quantile(wrapped, 0.999) == pytest.approx(quantile(x, 0.999), rel=1e-3)


@pytest.mark.parametrize("unit", [1000, 1, 1e-3, 1e-6])
def test_a_sentinel_goes_in_any_unit_and_the_timeouts_under_it_stay(unit):
    x = unit * np.r_[timed_out(RNG(0))[1], np.full(100, 2**31 - 1)]
    result = tf.fit(x)
    assert result.quantile(0.9999) == pytest.approx(30_000 * unit)
    assert ["leave them out" in note.message for note in result.notes[:2]] == [True, False]


def test_a_lone_stall_is_hardly_ever_taken_for_a_code():
    x, stalls = RNG(0).lognormal(0, 0.3, 300), 10 ** RNG(1).uniform(2, 9, 1000)
    notes = [note for stall in stalls for note in tf.fit(np.r_[x, stall]).notes]
    # About 1 in 3,000 lies within 0.02% of a limit in some unit. Over 3 has a chance of 0.05%.
    assert sum("error codes" in note.message for note in notes) <= 3


def test_a_value_near_zero_is_no_code():
    x = np.r_[RNG(0).uniform(1, 2, 5000), np.full(20, 2.0**-32)]
    assert tf.fit(x, tail="near-zero").quantile(0.999) == pytest.approx(2.0**-32)
