"""A failed allocation is a MemoryError, and repeated calls do not leak."""

import contextlib
import ctypes
import gc
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import tailfast as tf
from tests.safety.isolation import run_alone
from tests.support import pareto

pytestmark = [
    pytest.mark.unsanitized,
    pytest.mark.skipif(
        sys.platform != "linux" or not hasattr(ctypes.CDLL(None), "mallinfo2"),
        reason="it needs glibc's allocator",
    ),
]


def restored(x):
    sketch = tf.Sketch(x.size // 4)
    sketch.update(x)
    return tf.hill(pickle.loads(pickle.dumps(sketch + sketch)), 10).alpha


def grouped(x, **keywords):
    return tf.fit_groups(x, by=np.arange(x.size) % 3, **keywords)["alpha"].tolist()


CALLS = {
    "fit": lambda x: tf.fit(x).alpha,
    "dependent": lambda x: tf.fit(x, dependent=True).alpha,
    "counts": lambda x: tf.fit(x, counts=np.full(x.size, 2)).alpha,
    "chunks": lambda x: tf.hill(iter(np.array_split(x, 3)), x.size // 8).alpha,
    "hill": lambda x: tf.hill(x, x.size // 8).alpha,
    "float32": lambda x: tf.hill(x.astype("f4"), x.size // 8).alpha,
    "path": lambda x: tf.path(x).alpha[-1],
    "ks": lambda x: tf.ks_fit(x).alpha,
    "feuerverger-hall": lambda x: tf.feuerverger_hall(x, x.size // 2).alpha,
    "sum-plot": lambda x: tf.select_k(x, "sum-plot-cumulative").k,
    "sketch": restored,
    "groups": grouped,
    "groups at k": lambda x: grouped(x, method="hill", k=x.size // 8),
}


class Mallinfo(ctypes.Structure):
    _fields_ = (("sizes", ctypes.c_size_t * 10),)


def heap_sizes():
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = Mallinfo
    return mallinfo().sizes


def fill_the_heap():
    """Take up its large free blocks, in which a call could find room that no limit counts."""
    block = 1 << 14
    return [bytearray(block) for _ in range(heap_sizes()[8] // block)]


@contextlib.contextmanager
def room_for(size):
    import resource

    filling = fill_the_heap()
    limits = resource.getrlimit(resource.RLIMIT_AS)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
        filling.clear()


def starve():
    """Give each call more and more room, so that one allocation after another fails."""
    x = np.sort(pareto(200_000))  # Rising values fill every buffer.
    for name, call in CALLS.items():
        expected, found, size = call(x), None, 0
        while found is None:
            with contextlib.suppress(MemoryError), room_for(size):
                found = call(x)
            size += max(1 << 16, size // 4)
        assert size > 1 << 16, f"{name} never ran out"
        assert found == expected == call(x), name

    sketch = tf.Sketch(100_000)
    sketch.update(x)
    before = sketch.to_bytes()
    with pytest.raises(MemoryError), room_for(1 << 18):
        sketch.update(x)
    assert sketch.to_bytes() == before


def test_a_failed_allocation_is_a_memory_error():
    # Large blocks then come from the system and go back to it, rather than to a free list.
    run_alone(starve, MALLOC_MMAP_THRESHOLD_="32768", MALLOC_TRIM_THRESHOLD_="0")


def allocated():
    # The interpreter's cache of attributes keeps thousands of their names alive.
    getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
    gc.collect()
    sizes = heap_sizes()
    return sizes[4] + sizes[7]  # In mapped blocks, and in the heap.


def leak_of(call, *arguments, repeats=5):
    """Return the bytes that a call keeps: the least of a few rounds, as caches fill early."""
    rounds = []
    while len(rounds) < 8 and min(rounds, default=1) > 0:
        before = allocated()
        for _ in range(repeats):
            with contextlib.suppress(ValueError):
                call(*(argument.copy() for argument in arguments))
        rounds.append((allocated() - before) // repeats)
    return min(rounds)


def repeat():
    x = pareto(10_000)
    spoilt = {"sound": x, "NaN": np.r_[x, np.nan], "inf": np.r_[x, np.inf], "equal": x * 0 + 1}
    gc.freeze()  # Each collection would otherwise walk through all that was imported.
    libc = ctypes.CDLL(None)
    assert leak_of(lambda: libc.malloc(1)) > 16, "the count misses a leak"
    for name, call in CALLS.items():
        for kind, data in spoilt.items():
            # The smallest block that malloc gives takes 32 bytes.
            assert leak_of(call, data) <= 16, f"{name} leaks on {kind} data"


def test_repeated_calls_do_not_leak():
    # Python's objects then count too, and freed blocks do not wait in a thread's cache.
    run_alone(repeat, PYTHONMALLOC="malloc", GLIBC_TUNABLES="glibc.malloc.tcache_count=0")
