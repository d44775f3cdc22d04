"""An array that changes during a call may give a wrong number or a ValueError, and nothing worse.

A bad access shows as a crash here, and as a report under the sanitizers.
"""

import contextlib
import itertools
import sys
import threading

import numpy as np
import pytest

import tailfast as tf
from tests.seeded import EFFORT
from tests.support import pareto

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def update(x, counts, keys):
    sketch = tf.Sketch()
    for _ in range(2):  # A full sketch takes a shorter route.
        sketch.update(x)
    tf.fit(sketch)


CALLS = {
    "fit": lambda x, counts, keys: tf.fit(x, nan_policy="omit"),
    "dependent": lambda x, counts, keys: tf.fit(x, dependent=True, nan_policy="omit"),
    "hill": lambda x, counts, keys: tf.hill(x, 500, nan_policy="omit"),
    "path": lambda x, counts, keys: tf.path(x, nan_policy="omit"),
    "ks": lambda x, counts, keys: tf.ks_fit(x, nan_policy="omit"),
    "sketch": update,
    "counts": lambda x, counts, keys: tf.fit(x, counts=counts, nan_policy="omit"),
    "groups": lambda x, counts, keys: tf.fit_groups(x, by=keys, counts=counts, nan_policy="omit"),
    "weights": lambda x, counts, keys: tf.fit(x, sample_weight=x, nan_policy="omit"),
    "weighted hill": lambda x, counts, keys: tf.hill(
        x, 500, sample_weight=counts, nan_policy="omit"
    ),
    "weighted groups": lambda x, counts, keys: tf.fit_groups(
        x, by=keys, sample_weight=counts, nan_policy="omit"
    ),
    "totals": lambda x, counts, keys: tf.totals(
        {"x": x, "a": keys, "b": counts}, ["a", "b"], column="x", nan_policy="omit"
    ),
    "windows": lambda x, counts, keys: tf.fit_windows(
        x, times=keys, window=2**60, nan_policy="omit"
    ),
}


def states(n, dtype):
    """Return (values, counts, keys) that are sound at first, and then as unlike that as can be."""
    rng, x = np.random.default_rng(0), 100 * pareto(n)
    noise = np.frombuffer(rng.bytes(8 * n), dtype, n)
    values = [x, x * 1e6, -x, np.sort(x) / 50, np.zeros(n), np.full(n, 7)]
    values = [v.astype(dtype) for v in values] + [noise]
    if np.dtype(dtype).kind == "f":
        values += [np.full(n, np.nan, dtype), np.where(np.isfinite(noise), noise, 1)]
    counts = [rng.integers(low, high, n) for low, high in [(1, 4), (0, 2), (-9, 9), (0, 2**40)]]
    keys = [rng.integers(0, 3, n), rng.integers(-9, 9, n) << 59, np.zeros(n, np.int64)]
    return list(zip(values, itertools.cycle(counts), itertools.cycle(keys)))


def overwrite(arrays, state):
    for array, new in zip(arrays, state, strict=True):
        np.copyto(array, new)


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8"])
@pytest.mark.parametrize("name", CALLS)
def test_another_thread_writes_all_the_time(name, dtype):
    every_state = states(100_000, dtype)
    arrays, done = [array.copy() for array in every_state[0]], threading.Event()

    def write():
        for state in itertools.cycle(every_state):
            if done.is_set():
                return
            overwrite(arrays, state)
            overwrite(arrays, every_state[0])

    writer, interval = threading.Thread(target=write), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    writer.start()
    try:
        for _ in range(5 * EFFORT):
            with contextlib.suppress(ValueError):
                CALLS[name](*arrays)
    finally:
        done.set()
        writer.join()
        sys.setswitchinterval(interval)
    overwrite(arrays, every_state[0])
    CALLS[name](*arrays)  # Nothing is left broken.


def call_with_a_change(name, first, second, moment):
    """Switch states at that one of tailfast's function calls, and return how many there were."""
    arrays, calls = [array.copy() for array in first], itertools.count()

    def on_call(frame, event, argument):
        if event == "call" and "tailfast" in frame.f_code.co_filename and next(calls) == moment:
            overwrite(arrays, second)

    previous = sys.getprofile()
    sys.setprofile(on_call)
    try:
        CALLS[name](*arrays)
    except ValueError:
        assert moment is not None
    finally:
        sys.setprofile(previous)
    return next(calls)


@pytest.mark.parametrize("name", CALLS)
def test_the_data_change_between_two_readings(name):
    # A thread seldom hits the gap between a probe and a pass, or between two passes.
    first, *others = states(10_000, "f8")
    calls = call_with_a_change(name, first, None, None)
    assert calls > 10
    for moment in range(0, calls, max(calls // (25 * EFFORT), 1)):
        for other in others if EFFORT > 1 else [others[moment % len(others)]]:
            call_with_a_change(name, first, other, moment)
