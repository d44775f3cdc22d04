"""Calls from compiled code, against the same work from Python."""

from functools import partial

import pytest

import tailfast as tf
from bench.conftest import best_seconds, duration
from bench.samples import label, pareto
from tailfast import capi
from tests import compiled

MORE = """
from tailfast.capi cimport sketch_update


def add_each(size_t handle, const double[::1] values):
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        sketch_add(handle, values[i])


def add_all(size_t handle, const double[::1] values):
    sketch_update(handle, &values[0], values.shape[0])


def estimate(const double[::1] values, size_t k):
    return hill(&values[0], values.shape[0], k)
"""


@pytest.fixture(scope="module")
def module(tmp_path_factory):
    return compiled.build(tmp_path_factory.mktemp("examples"), MORE, flags="-O2 -g0")[0]


def filled(add, x):
    sketch = tf.Sketch()
    add(capi.sketch_handle(sketch), x)
    return sketch.n


def one_by_one(values):
    sketch = tf.Sketch()
    for value in values:
        sketch.add(value)
    return sketch.n


@pytest.mark.parametrize("caller", ["sketch_add, Cython", "sketch_add, Numba", "sketch_update"])
def test_one_value(record, module, caller):
    add = module.add_all if caller == "sketch_update" else module.add_each
    add, x = compiled.in_numba() if "Numba" in caller else add, pareto(10**6)
    assert filled(add, x) == x.size
    ours = best_seconds(partial(filled, add, x), 9) / x.size
    theirs = best_seconds(partial(one_by_one, x.tolist()), 3) / x.size
    work = f"{caller}, time for one value, against Sketch.add"
    times = f"{ours * 1e9:.1f} ns", duration(theirs)
    record(work, *times, f"{theirs / ours:.1f}x faster", "4x", 4 * ours <= theirs)


@pytest.mark.parametrize(("n", "k", "most"), [(1000, 100, 0.25), (10**6, 1000, 1.5)])
def test_hill(race, module, n, k, most):
    x = pareto(n)
    work = f"capi.hill, n = {label(n)}, k = {k:,}, against hill"
    race(work, partial(module.estimate, x, k), partial(tf.hill, x, k), at_most=most, rounds=200)
