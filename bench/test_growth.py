"""Time and memory at ten times the size, and on input built to be slow."""

from functools import partial

import numpy as np
import pytest

import tailfast as tf
from bench.adversaries import ADVERSARIES, colliding_keys
from bench.conftest import extra_bytes, in_new_process
from bench.samples import hill_of_top_percent, label, pareto

# Ten times the work, with room for a logarithm and for data that no longer fit in a cache.
MOST_TIME = 25
MOST_MEMORY = 11


def keyed(n):
    return pareto(n), np.random.default_rng(1).integers(0, n // 1000, n)


def in_groups(columns, **method):
    return tf.fit_groups(*columns, **method)


def feuerverger_hall(x):
    return tf.feuerverger_hall(x, x.size // 10)


# Each job, with the size at which the other benchmarks run it, and its data.
JOBS = {
    "hill": (hill_of_top_percent, 10**8, pareto),
    "fit": (tf.fit, 10**8, pareto),
    "sort": (tf.Tail, 10**7, pareto),
    "path": (tf.path, 10**7, pareto),
    "Hill in groups of 1,000": (partial(in_groups, method="hill", k=100), 10**7, keyed),
    "fit in groups of 1,000": (in_groups, 10**7, keyed),
    "feuerverger_hall": (feuerverger_hall, 10**6, pareto),
    "double bootstrap": (partial(tf.select_k, rule="double-bootstrap"), 10**6, pareto),
    "moment_path": (tf.moment_path, 10**6, pareto),
    "ks_fit": (tf.ks_fit, 10**5, pareto),
}


@pytest.mark.parametrize("job", JOBS)
def test_time_at_ten_times_the_size(race, job):
    call, n, draw = JOBS[job]
    work = f"{job}, n = {label(10 * n)}, against {label(n)}"
    race(work, partial(call, draw(10 * n)), partial(call, draw(n)), at_most=MOST_TIME, rounds=2)
    pareto.cache_clear()


@pytest.mark.parametrize("job", JOBS)
def test_memory_at_ten_times_the_size(record, job):
    call, n, draw = JOBS[job]
    large, small = (in_new_process(extra_bytes, call, size, draw) for size in (10 * n, n))
    ratio = large / max(small, 1e6)  # Under a megabyte, the peak is only noise.
    record(
        f"{job}, extra memory, n = {label(10 * n)}, against {label(n)}",
        f"{large / 1e6:,.0f} MB",
        f"{small / 1e6:,.0f} MB",
        f"{ratio:.1f}x the memory",
        f"at most {MOST_MEMORY}x",
        ratio <= MOST_MEMORY,
    )


@pytest.mark.parametrize("adversary", ADVERSARIES)
@pytest.mark.parametrize("job", ["hill", "sort"])
def test_adversaries(race, job, adversary):
    call = JOBS[job][0]
    race(
        f"{job}, {adversary.__name__.replace('_', ' ')}, n = 1e8, against 1e7",
        partial(call, adversary(call, 10**8)),
        partial(call, adversary(call, 10**7)),
        at_most=MOST_TIME,
        rounds=2,
    )


def test_colliding_keys(race):
    def groups(count):
        keys = np.tile(colliding_keys(count), 10)
        return partial(tf.fit_groups, pareto(keys.size), keys, method="hill", k=5)

    work = "Hill in groups, keys made to collide, 1e5 groups against 1e4"
    race(work, groups(10**5), groups(10**4), at_most=MOST_TIME, rounds=3)
