"""Without memory, compiled callers can still add to a sketch, and `hill` gives NaN."""

import ctypes

import numpy as np

import tailfast as tf
from tailfast import capi
from tests.safety import test_memory
from tests.safety.isolation import run_alone
from tests.support import pareto

pytestmark = test_memory.pytestmark


def starve():
    x, sketch, expected = np.sort(pareto(200_000)), tf.Sketch(100_000), tf.Sketch(100_000)
    values, handle = x.ctypes.data_as(ctypes.POINTER(ctypes.c_double)), capi.sketch_handle(sketch)
    found, size = [np.nan], 1 << 17
    with test_memory.room_for(size):
        assert capi.sketch_update(handle, values, x.size) == 0
    expected.update(x)
    assert sketch.to_bytes() == expected.to_bytes()
    while np.isnan(found[-1]):  # One allocation after another fails.
        with test_memory.room_for(size):
            found.append(capi.hill(values, x.size, 50_000))
        size += 1 << 17
    assert len(found) > 3
    assert found[-1] == tf.hill(x, 50_000).alpha


def test_no_memory():
    run_alone(starve, MALLOC_MMAP_THRESHOLD_="32768", MALLOC_TRIM_THRESHOLD_="0")
