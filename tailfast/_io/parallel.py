"""Parse chunks on several threads, in order and in bounded memory."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import pyarrow as pa

from tailfast._base.threads import map_ahead

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 8  # One thread that reads and counts cannot keep more of them busy.


def parsed_ahead(parse: Callable[[T], R], chunks: Iterable[T]) -> Iterator[tuple[T, R]]:
    """Yield each chunk with what `parse` makes of it."""
    threads = min(pa.cpu_count(), _MOST_THREADS)
    return map_ahead(lambda chunk: (chunk, parse(chunk)), chunks, threads)
