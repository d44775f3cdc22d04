"""Parse chunks on several threads, in order and in bounded memory."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import pyarrow as pa

from tailfast._base.threads import map_ahead
from tailfast._io.streams.text import Chunk

R = TypeVar("R")

_MOST_THREADS = 8  # One thread that reads and counts cannot keep more of them busy.


def parsed_ahead(parse: Callable[[Chunk], R], chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, R]]:
    """Yield each chunk with what `parse` makes of it."""
    first = next(rest := iter(chunks))
    threads = 1 if first.is_last or first.is_live else min(pa.cpu_count(), _MOST_THREADS)
    chunks = itertools.chain([first], rest)
    return map_ahead(lambda chunk: (chunk, parse(chunk)), chunks, threads)
