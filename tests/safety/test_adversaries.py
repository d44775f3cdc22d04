"""Input built to defeat a shortcut gives the exact answer. bench/test_growth.py times it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from bench.adversaries import ADVERSARIES, colliding_keys

N = 300_000


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("k", [1024, N // 20, N - 1])
@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_the_top_is_exact(adversary, k):
    x = adversary(lambda x: tf.Tail(x, k), N)
    assert_array_equal(tf.Tail(x, k).values, np.sort(x)[::-1][: k + 1])


@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_a_second_pass_counts_nothing_twice(adversary):
    x = adversary(lambda x: tf.Sketch().update(x), N)
    whole, shuffled = tf.Sketch(), tf.Sketch()
    whole.update(x)
    shuffled.update(np.random.default_rng(0).permutation(x))
    assert whole.to_bytes() == shuffled.to_bytes()


def test_colliding_keys_stay_apart():
    keys = colliding_keys(1000)
    table = tf.fit_groups(np.arange(1.0, 3001), np.tile(keys, 3), method="hill", k=1)
    assert_array_equal(table["key"], np.sort(keys))
    assert_array_equal(table["threshold"], 1001 + np.argsort(keys))
