"""The caller's data and keywords, checked, as blocks that the kernels can read."""

import copy
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np

from tailfast._base.arguments import check_choice
from tailfast._base.errors import EMPTY, DataError, Option
from tailfast._base.orientation import Orientation
from tailfast._base.threads import slabs_of, threads_for
from tailfast._base.types import NAN_POLICIES, Data, Floats, Ints, NanPolicy, Numbers
from tailfast._data.chunks import Columns, is_chunked
from tailfast._data.columns import Column

MAX_COUNT = 2**63 - 1
WEIGHTS = "sample_weight"
CHANGED = "the data changed while they were being read; pass a copy"

_BLOCK = 1 << 15  # A converted block stays in the second-level cache until it is scanned.
_NATIVE_BLOCK = 1 << 25  # Nothing to convert: just return to Python often enough for Ctrl-C.
SMALLEST_SLAB = 1 << 18  # Starting a thread takes as long as scanning this many values.


class MissingValuesError(ValueError):
    """The refusal that ``nan_policy="raise"`` asks for. It stops a call that fits many samples."""


class InvalidWeightError(ValueError):
    """The refusal of a weight. It too stops a call that fits many samples."""


class EmptySampleError(ValueError):
    """There is no group or window to fit. In one shard of several, that is no fault."""

    def __init__(self, message: str = EMPTY) -> None:
        super().__init__(message)


class Sample:
    """Observations to reduce. They are never modified or copied whole.

    If they are an iterator or a Dask collection, `chunks` holds them, their counts and their
    weights, and only `reduce_sample` can read them.
    """

    def __init__(
        self,
        x: Data,
        orientation: Orientation,
        counts: Data | None,
        nan_policy: NanPolicy,
        name: str = "x",
        threads: int = 1,
        weights: Data | None = None,
    ) -> None:
        check_choice("nan_policy", nan_policy, NAN_POLICIES)
        self.orientation = orientation
        self.nan_policy = nan_policy
        self.threads = threads
        self.chunks = {"x": x, "counts": counts, WEIGHTS: weights} if is_chunked(x) else None
        self.has_weights = weights is not None
        self.counts: Column | None = None
        self.weights: Column | None = None
        if self.chunks is None:
            self._values = Column(x, name)
            if counts is not None:
                self.counts = Column(counts, "counts")
                self.check_length("counts", self.counts.size)
            if weights is not None:
                self.weights = Column(weights, WEIGHTS)
                self.check_length(WEIGHTS, self.weights.size)

    @property
    def values(self) -> Column:
        """The values, as the caller gave them."""
        if self.chunks is not None:
            raise TypeError(
                "this needs all the values in one array or column, not in an iterator or in Dask"
            )
        return self._values

    def check_length(self, name: str, size: int) -> None:
        """Refuse a column that should have one entry for each value, and does not."""
        if size != self.values.size:
            raise ValueError(
                f"{self.values.name} has {self.values.size:,} values but {name} has {size:,}; "
                "give one for each value"
            )

    def chunk_settings(self) -> "ChunkSettings":
        """Return what reads each of `chunks` as this sample would be read."""
        return ChunkSettings(self.orientation, self.nan_policy, self.threads)

    def slabs(self) -> list[range]:
        """Share the positions between the threads that are worth starting."""
        size = self.values.size
        return slabs_of(range(size), threads_for(size, self.threads, SMALLEST_SLAB))

    def blocks(self, slab: range | None = None) -> Iterator[Numbers]:
        """Yield the oriented values, all or of a `slab`. A block is valid only until the next."""
        if self.is_ready:
            for where in self.slices(_NATIVE_BLOCK, slab):
                yield self.values[where]
            return
        buffer = np.empty(min(_BLOCK, self.values.size))
        for where in self.slices(_BLOCK, slab):
            yield self.oriented(where, buffer[: where.stop - where.start])

    def doubles(self, where: slice) -> Floats:
        """Return the oriented values at `where`, without a copy if they are float64 already."""
        if self.is_ready:
            return self.values[where].astype(np.float64, copy=False)
        return self.oriented(where, np.empty(where.stop - where.start))

    @property
    def is_ready(self) -> bool:
        """Whether the blocks are the caller's own memory."""
        return self.values.is_native and self.orientation.tail == "upper"

    def counted_blocks(self, counts: Column) -> Iterator[tuple[Floats, Ints]]:
        """Yield the oriented values that occur, with their `counts`."""
        for where in self.slices(_BLOCK):
            occurrences = as_counts(counts[where])
            values = self.oriented(where, np.empty(occurrences.size))
            yield values[occurrences > 0], occurrences[occurrences > 0]

    def weighted_slices(self, slab: range) -> Iterator[slice]:
        """Cover a `slab` in steps that suit `doubles` and `weights_at`."""
        assert self.weights is not None
        columns = self.values, self.weights
        are_doubles = all(column.is_native and column[:0].dtype == np.float64 for column in columns)
        is_ready = are_doubles and self.is_ready and self.counts is None
        return self.slices(_NATIVE_BLOCK if is_ready else _BLOCK, slab)

    def weights_at(self, where: slice) -> Floats:
        """Return the weights at `where`, unchecked."""
        assert self.weights is not None
        return np.require(self.weights[where], np.float64, ["C", "A"])

    def without_weights(self) -> "Sample":
        """Return the values whose weight is not zero. If any is, they are a copy."""
        kept = self.weights_at(slice(None)) != 0
        if not kept.all():
            return Sample(self.values[:][kept], self.orientation, None, self.nan_policy)
        plain = copy.copy(self)
        plain.weights, plain.has_weights = None, False
        return plain

    def oriented(self, where: slice | Ints, out: Floats) -> Floats:
        """Write the oriented values at `where` to `out`."""
        out[:] = self.values[where]
        self.orientation.apply(out)
        return out

    def check_nan(self, nan_count: int, total: int) -> None:
        """Apply `nan_policy` to what a pass has found."""
        check_nan(self.nan_policy, nan_count, total, self.values.name)

    def refuse_infinite(self) -> NoReturn:
        """Explain why a pass met an infinite oriented value."""
        infinite = beyond = 0
        name, endpoint = self.values.name, self.orientation.endpoint
        for where in self.slices(_BLOCK):
            values = self.values[where].astype(np.float64)
            values = values if self.weights is None else values[self.weights[where] != 0]
            infinite += int(np.count_nonzero(np.isinf(values)))
            beyond += 0 if endpoint is None else int(np.count_nonzero(values > endpoint))
        if infinite:
            raise ValueError(
                f"{name} holds {infinite:,} infinite value{'s' * (infinite > 1)}; "
                "remove them, or mark them as NaN and pass nan_policy='omit'"
            )
        if beyond:
            raise DataError(
                f"{name} holds {beyond:,} value{'s' * (beyond > 1)} above ",
                Option("endpoint", endpoint),
                ", which must be an upper limit; for a lower one, pass x - endpoint with ",
                Option("tail", "near-zero"),
            )
        raise DataError(
            f"{name} holds values too extreme for ",
            *self.orientation.parts,
            ": their distance from the limit, or its reciprocal, overflows",
        )

    def slices(self, step: int, slab: range | None = None) -> Iterator[slice]:
        """Cover the values, all or of a `slab`, `step` at a time."""
        span = range(self.values.size) if slab is None else slab
        for start in span[::step]:
            yield slice(start, min(start + step, span.stop))


class ChunkSettings(NamedTuple):
    """A sample's settings without its data, so that they can travel to another process."""

    orientation: Orientation
    nan_policy: NanPolicy
    threads: int

    def sample_of(self, chunk: Columns) -> Sample:
        """Return one chunk as a sample."""
        x, counts, weights = chunk["x"], chunk["counts"], chunk[WEIGHTS]
        orientation, nan_policy, threads = self
        return Sample(x, orientation, counts, nan_policy, "a chunk of x", threads, weights)


def check_nan(nan_policy: NanPolicy, nan_count: int, total: int, name: str) -> None:
    """Apply `nan_policy` to the missing values that were found in `name`."""
    if nan_count and nan_policy == "raise":
        raise MissingValuesError(
            f"{nan_count:,} of the {total:,} values in {name} {'is' if nan_count == 1 else 'are'} "
            "NaN or missing; pass nan_policy='omit' to leave such values out"
        )


def add_counts(total: int, more: int | Ints) -> int:
    """Add a count, or a block of them, to a `total` that must fit in 64 bits."""
    if not isinstance(more, int):  # In two halves, neither of which can overflow.
        more = (int((more >> 32).sum()) << 32) + int((more & 0xFFFFFFFF).sum())
    if total + more > MAX_COUNT:
        raise ValueError("counts add up to more than 2**63 - 1")
    return total + more


def check_weights(weights: Floats, start: int = 0) -> None:
    """Refuse weights that are negative or not finite. The first lies at position `start`."""
    if (wrong := np.flatnonzero(~((weights >= 0) & (weights < np.inf)))).size:
        weight = weights[wrong[0]]
        kind = "negative" if weight < 0 else "infinite" if weight > 0 else "NaN or missing"
        raise InvalidWeightError(
            f"{WEIGHTS} is {kind} at position {start + wrong[0]:,}; each weight must be finite "
            "and at least 0, as 1 / P(kept) is"
        )


def as_counts(counts: Floats | Ints) -> Ints:
    """Return `counts` as whole numbers, or refuse them."""
    valid = (counts >= 0) & (counts < 2.0**63)
    if counts.dtype.kind == "f":
        valid &= counts == np.floor(counts)
    if not valid.all():
        raise ValueError(
            f"counts must be whole numbers from 0 to 2**63 - 1, but one is {counts[~valid][0]}"
        )
    return counts.astype(np.int64)
