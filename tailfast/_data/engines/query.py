"""The base of lazy frames, whose rows cost a run of their query and so are read only once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

from tailfast._base.progress import Meter
from tailfast._data.engines.steps import Columns, R, metered, reduce_chunks

_SMALL = 1 << 16  # A batch with fewer rows costs more in Python than in the kernels.


class Query(ABC):
    """A lazy frame, a relation or a stream. It knows its columns before it runs."""

    names: Sequence[Hashable]

    @abstractmethod
    def fold(self, start: Callable[[], R], projection: "Projection", meter: Meter) -> R:
        """Run the query for the selected columns, and reduce them."""


class Stream(Query):
    """A query that hands its rows to this process in their order, a batch at a time."""

    def fold(self, start: Callable[[], R], projection: "Projection", meter: Meter) -> R:
        """Reduce each batch as it comes."""
        with closing(self.chunks(projection)) as chunks:  # An error stops the engine too.
            return reduce_chunks(start, metered(chunks, meter))

    @abstractmethod
    def chunks(self, projection: "Projection") -> Generator[Columns, None, None]:
        """Run the query for the selected columns."""


class QueryColumn(NamedTuple):
    """Stands for a column of a query, until the query runs."""

    query: Query
    position: int


class Projection(NamedTuple):
    """The columns to ask an engine for. It knows them by position, so no name is ever parsed."""

    positions: list[int]  # In the query, ascending and distinct.
    roles: dict[str, int | None]  # Where each role lies among those.

    @classmethod
    def of(cls, columns: dict[str, QueryColumn | None]) -> "Projection":
        """Select the columns of one query."""
        positions = sorted({column.position for column in columns.values() if column})
        roles = {r: positions.index(c.position) if c else None for r, c in columns.items()}
        return cls(positions, roles)

    def chunk(self, selected: Sequence[Any]) -> Columns:
        """Give each of a batch's columns its roles."""
        return {role: None if at is None else selected[at] for role, at in self.roles.items()}

    def arrow_chunks(self, batches: Iterable[Any]) -> Iterator[Columns]:
        """Yield record batches as chunks: large ones as they lie, and small ones joined."""
        import pyarrow as pa

        for run in runs_of(batches):
            joined = run[0] if len(run) == 1 else pa.Table.from_batches(run)
            yield self.chunk(joined.columns)


def runs_of(batches: Iterable[Any]) -> Iterator[list[Any]]:
    """Yield each large batch alone, and small ones in runs that are worth a call together."""
    run: list[Any] = []
    rows = 0
    for batch in batches:
        if run and len(batch) >= _SMALL:
            yield run
            run, rows = [], 0
        if len(batch):
            run.append(batch)
            rows += len(batch)
        if rows >= _SMALL:
            yield run
            run, rows = [], 0
    if run:
        yield run
