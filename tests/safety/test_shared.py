"""Threads that share a sketch, a result or a table get what one thread would.

Every Python runs these. One that is built without the GIL gives them their full force.
"""

import copy
import importlib
import pickle
import pkgutil
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tailfast as tf
from tailfast import _kernels, capi
from tests.seeded import EFFORT
from tests.support import pareto

THREADS = 4
X = pareto(6000)
KEYS = np.arange(X.size) % 6


@pytest.fixture(autouse=True)
def _frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def together(*jobs):
    """Start the jobs at one moment, each on its own thread, and return what they return."""
    barrier = threading.Barrier(len(jobs))

    def run(job):
        barrier.wait()
        return job()

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(run, jobs))


def sketched(x, **keywords):
    sketch = tf.Sketch()
    sketch.update(x, **keywords)
    return sketch


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="it has a GIL")
def test_no_kernel_brings_the_gil_back():
    for module in pkgutil.iter_modules(_kernels.__path__):
        importlib.import_module(f"{_kernels.__name__}.{module.name}")
    assert not sys._is_gil_enabled()


def test_one_sketch_takes_every_kind_of_writer_while_it_is_read():
    parts = pareto(6 * 12_000 * EFFORT, seed=1).reshape(6, -1, 400)
    sketch = sketched(X)
    handle = capi.sketch_handle(sketch)

    def writer(write, part):
        return lambda: [write(block) for block in part]

    def read():
        sizes = []
        for _ in range(10):
            stored = tf.Sketch.from_bytes(sketch.to_bytes())  # This checks that it adds up.
            sizes += stored.n, tf.fit(sketch).n, tf.hill(sketch, 100).n, copy.copy(sketch).n
        return sizes

    writes = [
        lambda block: list(map(sketch.add, block.tolist())),
        lambda block: list(map(sketch.add, block)),
        lambda block: [capi.sketch_add(handle, value) for value in block],
        sketch.update,
        lambda block: sketch.update(iter([block])),
        lambda block: sketch.merge(sketched(block)),
    ]
    *_, first, second = together(*map(writer, writes, parts), read, read)
    assert (first, second) == (sorted(first), sorted(second))
    assert sketch.to_bytes() == sketched(np.r_[X, parts.ravel()]).to_bytes()


def test_two_sketches_merge_into_each_other_without_a_deadlock():
    a, b = sketched([1]), sketched([1])
    together(lambda: [a.merge(b) for _ in range(30)], lambda: [b.merge(a) for _ in range(30)])
    assert min(a.n, b.n) > 30


def answers(result):
    found = result.quantile(0.9999), result.quantile_interval([0.9999]), result.sf_interval(900)
    return repr((found, result.confidence_interval(), result.to_dict())), str(result)


def rows(table):
    return list(map(answers, table.results)), str(pickle.loads(pickle.dumps(table)))


# Each has parts that are computed when they are first read.
SHARED = {
    "fit": (lambda: tf.fit(X), lambda result: (answers(result), str(result.power_law))),
    "dependent": (lambda: tf.fit(X, dependent=True), answers),
    "gpd": (lambda: tf.gpd(X, 500), answers),
    "tail": (lambda: tf.Tail(X), lambda top: answers(tf.feuerverger_hall(top, "hall-welsh"))),
    "histogram": (lambda: tf.Histogram(*np.histogram(X, np.geomspace(1, 1e4, 40))[::-1]), tf.fit),
    "groups": (lambda: tf.fit_groups(X, KEYS), rows),
    "weighted groups": (lambda: tf.fit_groups(X, KEYS, sample_weight=1 + KEYS + X % 1), rows),
    "hill in groups": (lambda: tf.fit_groups(X, KEYS, method="hill", k="hall-welsh"), rows),
    "moment along an axis": (
        lambda: tf.fit_groups(X.reshape(3, -1), axis=1, method="moment", k=100, workers=2),
        rows,
    ),
    "gate": (lambda: tf.check(X, {0.99: 20}, by=KEYS), lambda gate: (gate.to_dict(), str(gate))),
    "comparisons": (
        lambda: tf.compare(X, 2 * X, by=(KEYS, KEYS), q=0.99),
        lambda table: list(map(str, table.results)),
    ),
}


@pytest.mark.parametrize("name", SHARED)
def test_threads_read_the_lazy_parts_of_one_object(name):
    make, read = SHARED[name]
    expected = read(make())
    for _ in range(2 * EFFORT):
        shared = make()
        assert together(*[lambda own=shared: read(own)] * THREADS) == [expected] * THREADS


@pytest.mark.parametrize("is_weighted", [False, True])
def test_separate_calls_share_no_spare_memory(is_weighted):
    """The kernels keep a few buffers and tables for whichever call comes next."""
    samples = [pareto(40_000 if is_weighted else 1500, seed=seed) for seed in range(THREADS)]

    def summary(x):
        return sketched(x, sample_weight=1 + x % 1 if is_weighted else None).to_bytes()

    repeats = (20 if is_weighted else 200) * EFFORT
    found = together(*(lambda x=x: {summary(x) for _ in range(repeats)} for x in samples))
    assert found == [{summary(x)} for x in samples]


def test_threads_take_and_return_spare_memory_as_fast_as_they_can():
    from tailfast._kernels.bins import BinCounts
    from tailfast._kernels.passes import TopValues, scan

    def churn(value):
        x = np.full(8, float(value))
        for _ in range(5000 * EFFORT):
            top, bins = TopValues(4), BinCounts()
            scan(x, top, bins)
            assert (top.take().tolist(), bins.occupied()[2].tolist()) == ([value] * 4, [8])

    together(*(lambda value=value: churn(value) for value in range(1, THREADS + 1)))
