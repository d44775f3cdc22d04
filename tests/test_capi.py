"""The functions for compiled callers: what they compute, and the manual's examples of them."""

import copy
import ctypes
import os
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tailfast as tf
from tailfast import capi
from tailfast._summaries.contents import Contents
from tailfast._summaries.sketch import inbox_of
from tests import compiled
from tests.kernels import twins
from tests.support import pareto

X = pareto(10_000)
DOUBLES = ctypes.POINTER(ctypes.c_double)
TAILS = [{}, *({"tail": tail} for tail in ("negative", "abs", "near-zero"))]
TAILS += [{"tail": "endpoint", "endpoint": 1e6}]


def hill(x, k):
    x = np.array(x, np.float64)
    return capi.hill(x.ctypes.data_as(DOUBLES), x.size, k)


def update(sketch, x):
    x = np.array(x, np.float64)
    return capi.sketch_update(capi.sketch_handle(sketch), x.ctypes.data_as(DOUBLES), x.size)


def from_python(x, *settings, **more):
    sketch = tf.Sketch(*settings, **more)
    sketch.update(x)
    return sketch


def test_the_names_and_signatures_are_promises():
    """Users' binaries look each up by both. A change here breaks them at import."""
    assert capi.__all__ == ["get_include", "hill", "sketch_add", "sketch_handle", "sketch_update"]
    assert {name: repr(own).split('"')[1] for name, own in capi.__pyx_capi__.items()} == {
        "hill": "double (double const *, size_t, size_t)",
        "sketch_add": "int (size_t, double)",
        "sketch_update": "int (size_t, double const *, size_t)",
    }


@pytest.mark.parametrize("n", [0, 1, 2, 3, 7, 1027, 30_001])
@pytest.mark.parametrize("name", twins.PATTERNS)
def test_hill_has_the_bits_of_pythons_or_is_nan(instruction_set, name, n):
    x = twins.pattern(name, n)
    for k in {0, 1, 100, n // 3, max(n - 1, 0), n, 2**62}:
        try:
            expected = tf.hill(x, k).alpha
        except ValueError:
            expected = np.nan
        np.testing.assert_equal(hill(x, k), expected)


@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("place", [0, 5000, -1])
def test_hill_of_a_value_that_is_not_finite(odd, place):
    x = X[:-1].copy()
    x[place] = odd
    assert np.isnan(hill(x, 10))


@pytest.mark.parametrize("settings", TAILS)
@pytest.mark.parametrize("k", [1, 100, 9000])
def test_the_sketch_equals_one_updated_from_python(instruction_set, settings, k):
    x = np.r_[X[:2000] - 3, 0, np.nan, np.sort(X[2000:4000]), X[4000:].round(), 1e6, 1e-300]
    settings = settings | {"nan_policy": "omit"}
    sketch = tf.Sketch(k, **settings)
    handle = capi.sketch_handle(sketch)
    assert {capi.sketch_add(handle, value) for value in x[:2100]} == {0}
    assert sketch.n == 2099
    sketch.update(x[2100:2500])
    assert [update(sketch, part) for part in np.split(x[2500:], [0, 3, 1030])] == [0] * 4
    assert sketch.to_bytes() == from_python(x, k, **settings).to_bytes()


@pytest.mark.parametrize("settings", TAILS)
@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf, 2e6, 1e-320, -1.7e308])
def test_it_refuses_what_python_does_and_then_adds_nothing(settings, odd):
    ours, theirs = from_python(X[:50], **settings), from_python(X[:50], **settings)
    expected = 0
    for x in np.r_[X, odd], [odd]:
        try:
            theirs.update(x)
        except ValueError:
            expected = -1
    assert update(ours, np.r_[X, odd]) == capi.sketch_add(capi.sketch_handle(ours), odd) == expected
    assert ours.to_bytes() == theirs.to_bytes()


def test_weights_failures_and_units_stay():
    ours, theirs = tf.Sketch(50, unit="ms"), tf.Sketch(50, unit="ms")
    for sketch in ours, theirs:
        sketch.update(X[:900], sample_weight=X[900:1800], failed=X[:900] > 9, n_failed=3)
    update(ours, X)
    theirs.update(X)
    assert ours.to_bytes() == theirs.to_bytes()


def test_copies_have_what_was_added_and_a_handle_of_their_own():
    sketch = tf.Sketch()
    for duplicate in copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own)):
        update(sketch, [1, 2])
        other = duplicate(sketch)
        update(other, [3])
        assert other.n == sketch.n + 1
    assert sketch.n == 6


def test_a_read_that_fails_loses_no_value(monkeypatch):
    def fail(*_):
        raise MemoryError

    sketch = tf.Sketch()
    update(sketch, X[:5000])
    with monkeypatch.context() as starved:
        starved.setattr(Contents, "merging", fail)
        with pytest.raises(MemoryError):
            sketch.to_bytes()
    update(sketch, X[5000:])
    assert sketch.to_bytes() == from_python(X).to_bytes()


def test_bad_handles_and_a_full_sketch():
    with pytest.raises(TypeError, match="takes a Sketch, not list"):
        capi.sketch_handle([])
    assert capi.sketch_add(0, 1.0) == -1
    sketch = tf.Sketch()
    sketch.update([1], counts=[2**62])
    assert (update(sketch, [2]), sketch.n) == (-1, 2**62)


def test_threads_share_a_handle_while_python_reads():
    sketch, parts = tf.Sketch(), X.reshape(200, -1)

    def work(part):
        assert update(sketch, part) == 0
        return sketch.n

    with ThreadPoolExecutor(4) as pool:
        sizes = list(pool.map(work, parts))
    assert {size % parts.shape[1] for size in sizes} == {0}
    assert sketch.to_bytes() == from_python(X).to_bytes()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_after_a_fork_a_sketch_is_whole_or_says_that_it_is_not():
    sketch = tf.Sketch()

    def in_a_child():
        if not (child := os.fork()):
            try:
                update(sketch, X)
                os._exit(sketch.n != 2 * X.size)
            except ValueError as error:
                os._exit(2 if "forked while" in str(error) else 1)
            finally:
                os._exit(1)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    update(sketch, X)
    assert in_a_child() == 0
    assert inbox_of(sketch).call_during_update(in_a_child) == 2
    assert in_a_child() == 0
    assert sketch.to_bytes() == from_python(X).to_bytes()


ON_ANOTHER_THREAD = """
#include <pthread.h>

struct job { size_t handle, n; const double *values; double alpha; };

static void *work(void *given)
{
    struct job *job = given;
    job->alpha = watch(job->handle, job->values, job->n - 1);
    tailfast_sketch_add(job->handle, job->values[job->n - 1]);
    return NULL;
}

/* Its caller keeps the GIL, so it would never return if the thread asked for that. */
double on_another_thread(size_t handle, const double *values, size_t n)
{
    struct job job = {handle, n, values, 0};
    pthread_t thread;
    pthread_create(&thread, NULL, work, &job);
    pthread_join(thread, NULL);
    return job.alpha;
}
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if sys.platform == "win32":
        pytest.skip("needs POSIX threads")
    return compiled.build(tmp_path_factory.mktemp("examples"), more_c=ON_ANOTHER_THREAD)


@pytest.mark.unsanitized
@pytest.mark.parametrize("language", ["cython", "numba"])
def test_the_manuals_example(language, request):
    if language == "cython":
        watch = request.getfixturevalue("built")[0].watch
    else:
        import numba  # noqa: F401  (Where there is none, the checks of a wheel skip here.)

        watch = compiled.in_numba()
    sketch = tf.Sketch()
    assert watch(capi.sketch_handle(sketch), X) == tf.hill(X, 100).alpha
    with pytest.raises(ValueError, match="refused"):
        watch(capi.sketch_handle(sketch), np.array([np.nan]))
    assert sketch.to_bytes() == from_python(X).to_bytes()


@pytest.mark.unsanitized
def test_the_manuals_c_needs_no_gil(built):
    call, sketch = built[1].on_another_thread, tf.Sketch()
    call.restype, call.argtypes = ctypes.c_double, [ctypes.c_size_t, DOUBLES, ctypes.c_size_t]
    alpha = call(capi.sketch_handle(sketch), X.ctypes.data_as(DOUBLES), X.size)
    assert alpha == tf.hill(X[:-1], 100).alpha
    assert sketch.to_bytes() == from_python(X).to_bytes()
