"""Run work on several threads. None outlives its call, so a process can fork at any time after."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import TypeVar

from tailfast._base.arguments import as_count

S = TypeVar("S")
T = TypeVar("T")

_FEWEST_ROWS = 1 << 16  # That repay a thread, at a few nanoseconds each.


def thread_count(workers: object) -> int:
    """Check the `workers` keyword."""
    if type(workers) is int and workers > 0:
        return workers
    if as_count("workers", workers, -1) == 0:
        raise ValueError("workers must be at least 1, or -1 for every processor, not 0")
    if workers != -1:
        return as_count("workers", workers)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(work: Callable[[int], T], parts: int) -> list[T]:
    """Call `work` with each part's number, all at once. The calling thread takes the first."""
    if parts == 1:
        return [work(0)]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(parts - 1) as pool:
        others = pool.map(work, range(1, parts))
        return [work(0), *others]


def share_rows(
    work: Callable[[range], T], rows: range, threads: int, fewest: int = _FEWEST_ROWS
) -> list[T]:
    """Call `work` with equal slabs of `rows`, on as many threads as are worth starting."""
    slabs = slabs_of(rows, threads_for(len(rows), threads, fewest))
    return side_by_side(lambda part: work(slabs[part]), len(slabs))


def slabs_of(rows: range, parts: int) -> list[range]:
    """Cut `rows` into equal parts."""
    size = len(rows)
    return [rows[size * part // parts : size * (part + 1) // parts] for part in range(parts)]


def threads_for(row_count: int, threads: int, fewest: int = _FEWEST_ROWS) -> int:
    """Return how many of `threads` are worth starting, if each needs the `fewest` rows."""
    return max(min(threads, row_count // fewest), 1)


def map_ahead(work: Callable[[S], T], items: Iterable[S], threads: int) -> Generator[T, None, None]:
    """Yield results in order. Few are queued, which bounds memory and the wait after Ctrl-C."""
    if threads == 1:
        yield from map(work, items)
        return
    from concurrent.futures import ThreadPoolExecutor

    rest, pool = iter(items), ThreadPoolExecutor(threads)
    try:
        queued = deque(pool.submit(work, item) for item in islice(rest, 2 * threads))
        while queued:
            yield queued.popleft().result()
            queued.extend(pool.submit(work, item) for item in islice(rest, 1))
    finally:
        pool.shutdown(cancel_futures=True)
