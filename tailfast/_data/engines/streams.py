"""Engines that run in this process, and hand their rows over a batch at a time."""

from collections.abc import Generator
from typing import Any

from tailfast._data.engines.query import Projection, Stream, runs_of
from tailfast._data.engines.steps import Columns

_BATCH = 10**6  # Enough rows to hide the cost of a call.


class ArrowStream(Stream):
    """Anything with ``__arrow_c_stream__``. It cannot be asked for fewer columns."""

    def __init__(self, table: Any) -> None:
        _require_arrow()
        from tailfast._data.engines.c_stream import reader_of

        self._reader = reader_of(table)
        self.names = self._reader.schema.names

    def chunks(self, projection: Projection) -> Generator[Columns, None, None]:
        """Read the stream, and drop the other columns."""
        with self._reader as reader:
            yield from projection.arrow_chunks(
                batch.select(projection.positions) for batch in reader
            )


class ArrowDataset(Stream):
    """A dataset of pyarrow."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.names = dataset, dataset.schema.names

    def chunks(self, projection: Projection) -> Generator[Columns, None, None]:
        """Scan the selected columns."""
        import pyarrow.dataset as ds

        columns = {str(at): ds.field(self.names[at]) for at in projection.positions}
        # By default, it reads 16 batches of 4 files ahead.
        scanner = self._dataset.scanner(
            columns=columns, batch_size=_BATCH, batch_readahead=2, fragment_readahead=2
        )
        with scanner.to_reader() as reader:
            yield from projection.arrow_chunks(reader)


class DuckDBRelation(Stream):
    """A relation of DuckDB."""

    def __init__(self, relation: Any) -> None:
        _require_arrow()
        self._relation, self.names = relation, relation.columns

    def chunks(self, projection: Projection) -> Generator[Columns, None, None]:
        """Project the selected columns by their numbers."""
        # Straight after a join, the numbers would also count the key that it hides.
        shown = self._relation.project("*")
        selected = shown.project(", ".join(f"#{at + 1}" for at in projection.positions))
        # The second is its name before DuckDB 1.5.
        name = "to_arrow_reader" if hasattr(type(selected), "to_arrow_reader") else "record_batch"
        with getattr(selected, name)(_BATCH) as reader:
            yield from projection.arrow_chunks(reader)


class PolarsQuery(Stream):
    """A lazy frame of Polars. Its batches are its own frames, so it needs no pyarrow."""

    def __init__(self, frame: Any) -> None:
        if not hasattr(frame, "collect_batches"):
            raise ImportError("a LazyFrame needs Polars 1.34 or later; upgrade it, or collect()")
        self._frame, self.names = frame, frame.collect_schema().names()

    def chunks(self, projection: Projection) -> Generator[Columns, None, None]:
        """Run the query on the streaming engine."""
        import polars as pl

        selected = self._frame.select(pl.nth(projection.positions))
        # Asked for a size, Polars would splice its own batches, and reading those takes a copy.
        for run in runs_of(selected.collect_batches()):
            joined = run[0] if len(run) == 1 else pl.concat(run, rechunk=True)
            yield projection.chunk(joined.get_columns())


def _require_arrow() -> None:
    try:
        import pyarrow  # noqa: F401
    except ImportError:
        raise ImportError("reading an Arrow stream needs pyarrow: pip install pyarrow") from None
