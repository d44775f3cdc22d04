"""The full sort, and `path`, which rests on it."""

from functools import partial

import numpy as np
import pytest

import tailfast as tf
from bench import peers
from bench.samples import DTYPES, label, typed

pytestmark = [
    pytest.mark.parametrize("dtype", DTYPES),
    pytest.mark.parametrize("n", [10**6, 10**7]),
]


def test_sort_against_numpy(race, n, dtype):
    x = typed(n, dtype)
    race(
        f"sort (Tail), {dtype}, n = {label(n)}, against np.sort",
        partial(tf.Tail, x),
        partial(np.sort, x),
        at_most=0.7,
        chart=(n, dtype) == (10**7, "float64") and ("Sort, n = 1e7", "NumPy"),
        rounds=5 * 10**7 // n,
        sorts=True,
    )


def test_two_workers(race, n, dtype):
    x = typed(n, dtype)
    race(
        f"sort (Tail), {dtype}, n = {label(n)}, two workers against one",
        partial(tf.Tail, x, workers=2),
        partial(tf.Tail, x),
        faster=1.7,
        rounds=5 * 10**7 // n,
    )


def test_path_against_numpy(race, n, dtype):
    x = typed(n, dtype)
    np.testing.assert_allclose(tf.path(x).alpha, peers.numpy_path(x), rtol=1e-6)
    race(
        f"path, {dtype}, n = {label(n)}, against NumPy sort, log and cumsum",
        partial(tf.path, x),
        partial(peers.numpy_path, x),
        faster=2,
        chart=(n, dtype) == (10**7, "float64") and ("Hill at every k, n = 1e7", "NumPy"),
        rounds=5 * 10**7 // n,
        sorts=True,
    )
