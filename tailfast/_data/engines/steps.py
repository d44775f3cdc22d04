"""The steps that every engine runs: reduce each partition, merge the summaries, and finish them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, Self, TypeVar

from tailfast._base.progress import Meter
from tailfast._base.types import Data

Columns = dict[str, Data]  # By role, starting with "x". One that the caller left out is None.

FAN_IN = 8  # Of the tree of merges.


class Reducer(Protocol):
    """A picklable summary that grows in place."""

    def add(self, chunk: Columns) -> None:
        """Take in one chunk of each column."""

    def merge(self, other: Self) -> None:
        """Take in all that `other` has seen. It keeps its meaning, as Dask may use it again."""


class Splittable(Reducer, Protocol):
    """A reducer of many groups."""

    def split(self, count: int) -> Iterable[Self]:
        """Deal the groups into `count` shards, as every process would.

        Each keeps the tallies of the whole, so that it refuses what the whole would.
        """


R = TypeVar("R", bound=Reducer)
S = TypeVar("S", bound=Splittable)


def reduce_chunks(start: Callable[[], R], chunks: Iterable[Columns]) -> R:
    """Reduce one partition. `start` makes an empty reducer."""
    reducer = start()
    for chunk in chunks:
        reducer.add(chunk)
    return reducer


def merge_all(start: Callable[[], R], reducers: Iterable[R]) -> R:
    """Merge one branch of the tree."""
    total = start()
    for reducer in reducers:
        total.merge(reducer)
    return total


def given(columns: Columns) -> Columns:
    """Return the columns that the caller did not leave out."""
    return {role: column for role, column in columns.items() if column is not None}


def metered(chunks: Iterable[Columns], meter: Meter) -> Iterator[Columns]:
    """Report the rows of each chunk once it has been reduced."""
    done = 0
    for chunk in chunks:
        yield chunk
        if meter.is_watched:
            done += len(chunk["x"])
            meter.report(done, None)
