"""The published methods and rules on many small samples."""

from functools import partial

import numpy as np
import pytest

import tailfast as tf
from bench.conftest import extra_bytes, in_new_process
from bench.samples import even_keys, pareto

ROWS, GROUPS, K = 10**7, 10_000, 100
fit_groups = partial(tf.fit_groups, workers=2)


def matrix(n):
    return pareto(n).reshape(GROUPS, -1)


def hill_along_rows(x):
    return tf.fit_groups(x, axis=1, method="hill", k=K)["alpha"]


def numpy_hill_along_rows(x):
    logs = np.log(np.partition(x, -K - 1, axis=1)[:, -K - 1 :])
    return 1 / (logs[:, 1:].mean(axis=1) - logs[:, 0])


def test_hill_along_an_axis(race):
    x = matrix(ROWS)
    np.testing.assert_allclose(hill_along_rows(x), numpy_hill_along_rows(x))
    race(
        "hill, k = 100, axis=1 of 10,000 x 1,000, against NumPy's partition and log",
        partial(hill_along_rows, x),
        partial(numpy_hill_along_rows, x),
        at_most=1,
        sorts=True,
    )


@pytest.mark.parametrize(
    ("method", "k", "most"),
    [
        ("rank-size", K, 2),
        ("moment", K, 2),
        ("hill", "sum-plot", 4),
        ("hill", "hall-welsh", 4),
        ("feuerverger-hall", 300, 5),
    ],
)
def test_groups_against_hill(race, method, k, most):
    x, keys = pareto(ROWS), even_keys(ROWS, GROUPS)
    race(
        f"{method}, k = {k}, in groups of 1,000, against hill at k = 100",
        partial(fit_groups, x, keys, method=method, k=k),
        partial(fit_groups, x, keys, method="hill", k=K),
        at_most=most,
        rounds=5,
    )


def test_extra_memory_along_an_axis(record):
    ours, peer = (
        in_new_process(extra_bytes, call, ROWS, matrix)
        for call in (hill_along_rows, numpy_hill_along_rows)
    )
    work = "hill along an axis, rise in peak memory against NumPy's"
    sizes = f"{ours / 1e6:.1f} MB", f"{peer / 1e6:.0f} MB"
    record(work, *sizes, f"{ours / peer:.0%}", "under 100%", ours < peer)
