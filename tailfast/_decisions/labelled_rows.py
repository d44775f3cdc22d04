"""Read the input of `explain` into memory: its values, with the columns that label them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Self

import numpy as np

from tailfast._base.notes import Note
from tailfast._base.types import Data, Floats
from tailfast._data.chunks import Columns, fold, has_row_order
from tailfast._data.columns import Array
from tailfast._data.frames import Frame
from tailfast._data.keys import sliceable
from tailfast._data.masks import as_mask
from tailfast._data.records import Records
from tailfast._data.sample import WEIGHTS, EmptySampleError, Sample, check_nan
from tailfast._data.times import as_ticks
from tailfast._decisions.attributes import holds_dates, sample_of
from tailfast._summaries.failures import Failures
from tailfast._summaries.inputs import Input, unit_of
from tailfast._summaries.source import Source

_FEWEST_BLOCKS, _MOST_BLOCKS, _SLOW_IN_BLOCK = 32, 256, 50
_SORTED = 0.02  # The share of steps against the trend, as in a timeline.
_MOST_LISTED = 100


class LabelledRows(NamedTuple):
    """The data, or their baseline."""

    values: Floats  # Oriented. Those that are left out are NaN, and slow failures are infinite.
    columns: dict[Hashable, list[Data]]  # Each in pieces.
    times: Floats | None
    has_order: bool
    failures: Failures
    unit: str | None
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, given: Input, names: Sequence[Hashable] | None, may_lack: bool = False) -> Self:
        """Read the columns of these `names`, or else all that no keyword has taken."""
        x, known = _opened(given)
        if names is None or may_lack:
            taken = [own for own in (given.column, given.times, given.failed) if np.isscalar(own)]
            names = [n for n in known if n not in taken and (names is None or n in names)]
        if absent := [name for name in names if name not in known]:
            listed = ", ".join(map(repr, known[:_MOST_LISTED]))
            raise ValueError(f"there is no attribute {absent[0]!r}; the columns are {listed}")
        roles = {name: f"attributes[{at}]" for at, name in enumerate(names)}
        beside = {"times": given.times, "failed": given.failed} | {r: n for n, r in roles.items()}
        keywords = given.tail, given.endpoint, None, given.nan_policy
        source = Source(x, *keywords, column=given.column, beside=beside, progress=given.progress)
        if source.columns["counts"] is not None or source.columns[WEIGHTS] is not None:
            raise ValueError("explain needs a row for each value, with no counts or sample weights")
        has_order = has_row_order(source.columns)
        chunks = [own for own in fold(_Held, source.columns, has_order).chunks if len(own["x"])]
        source.report_done()
        if not chunks:
            raise EmptySampleError
        parts = [_values_of(chunk, source, given) for chunk in chunks]
        values = parts[0][0] if len(parts) == 1 else np.concatenate([own[0] for own in parts])
        check_nan(given.nan_policy, sum(own[1] for own in parts), values.size, "x")
        columns = {n: [sliceable(own[r], "attributes") for own in chunks] for n, r in roles.items()}
        clock = next((own for own in columns.values() if holds_dates(own[0])), None)
        if "times" in source.columns:
            clock = [sliceable(own["times"], "times") for own in chunks]
        times = None if clock is None else np.concatenate([as_ticks(own)[0] for own in clock])
        lost = given.losses(source)
        failures = Failures.of(sum(own[2] for own in parts) + lost, values.size + lost)
        return cls(values, columns, times, has_order, failures, unit_of(source), given.notes())

    def blocks(self, q: float) -> Array | None:
        """Return in which of some equal blocks of time each row lies, if the rows have an order."""
        n = self.values.size
        count = int(np.clip(n * (1 - q) / _SLOW_IN_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))
        if self.times is not None and not np.isnan(some := sample_of(self.times)).all():
            cuts = np.nanquantile(some, np.arange(1, count) / count)
            return np.asarray(cuts.searchsorted(self.times).astype(np.uint8))
        earlier, later = self.values[:-1][:100_000], self.values[1:][:100_000]
        rises, falls = np.count_nonzero(later > earlier), np.count_nonzero(later < earlier)
        if not self.has_order or min(rises, falls) <= _SORTED * (rises + falls):
            return None
        return np.arange(count, dtype=np.uint8).repeat(np.diff(np.arange(count + 1) * n // count))


class _Held:
    """A reducer that only holds its chunks."""

    def __init__(self) -> None:
        self.chunks: list[Columns] = []

    def add(self, chunk: Columns) -> None:
        self.chunks.append(chunk)

    def merge(self, other: Self) -> None:
        self.chunks += other.chunks


def _opened(given: Input) -> tuple[Data, list[Hashable]]:
    """Return the input and the names of its columns. A stream can be opened only once."""
    if not isinstance(given.x, Records):
        frame = Frame.expected(given.x, "explain takes a frame, or what read_table returns")
        if given.column is None:
            raise TypeError("name the column of values with column=")
        return frame, frame.names
    if hasattr(given.x.values, "n"):
        raise ValueError("explain needs rows with attributes, which a sketch or a histogram lacks")
    return given.x, list(given.x.attributes)


def _values_of(chunk: Columns, source: Source, given: Input) -> tuple[Floats, int, int]:
    """Return the values of a chunk, how many are missing, and how many requests failed."""
    sample = Sample(chunk["x"], source.orientation, None, given.nan_policy)
    for role, column in chunk.items():
        if column is not None:
            sample.check_length(role.partition("[")[0], len(column))
    values = sample.doubles(slice(0, sample.values.size))
    is_failed = np.zeros(values.size, bool)
    if chunk.get("failed") is not None:
        is_failed = as_mask(chunk["failed"], "failed")
    is_odd = ~np.isfinite(values)
    if np.isinf(missing := values[is_odd & ~is_failed]).any():
        sample.refuse_infinite()
    if count := int(np.count_nonzero(is_failed)):
        is_replaced = is_failed & is_odd if given.failures == "keep" else is_failed
        values = np.where(is_replaced, np.inf if given.failures == "slow" else np.nan, values)
    return values, missing.size, count
