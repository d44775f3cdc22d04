"""Parse chunks on several threads, in order and in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 8  # One thread that reads and counts cannot keep more of them busy.


def parsed_ahead(parse: Callable[[T], R], chunks: Iterable[T]) -> Iterator[tuple[T, R]]:
    """Yield each chunk with what `parse` makes of it."""
    threads = min(pa.cpu_count(), _MOST_THREADS)
    pending: deque[tuple[T, Future[R]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for chunk in chunks:
            pending.append((chunk, pool.submit(parse, chunk)))
            if len(pending) > 2 * threads:
                oldest, future = pending.popleft()
                yield oldest, future.result()
        for chunk, future in pending:
            yield chunk, future.result()
