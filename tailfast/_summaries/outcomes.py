"""Keep a sketch's successful requests, failed ones and those with no value apart."""

from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from tailfast._base.orientation import UPPER
from tailfast._data.chunks import Columns
from tailfast._data.columns import Array
from tailfast._data.masks import as_mask
from tailfast._data.sample import MAX_COUNT, WEIGHTS, ChunkSettings, Sample, check_weights
from tailfast._kernels.weights import BAND_OF_ONE
from tailfast._summaries.contents import TOO_MANY, Contents
from tailfast._summaries.units import common_unit, from_seconds, holds_durations
from tailfast._summaries.weighing import band_of

FailurePolicy: TypeAlias = Literal["keep", "drop", "slow"]
FAILURE_POLICIES = get_args(FailurePolicy)

_BLOCK = 1 << 20  # Rows that are copied at a time, to part them.


class Outcomes(NamedTuple):
    """All that a sketch holds, as a value. The three parts have the same k."""

    successes: Contents  # Every value that is not known to have failed.
    failed: Contents
    lost: Contents  # Failures with no value, held as zeros so that their weights add up exactly.
    knows_failures: bool = False  # It was told which requests failed, even if none did.
    unit: str | None = None

    @classmethod
    def of(cls, successes: Contents, unit: str | None = None) -> "Outcomes":
        """Return the outcomes of values that say nothing of failures."""
        nothing = Contents(successes.k)
        return cls(successes, nothing, nothing, False, unit)

    @property
    def parts(self) -> tuple[Contents, Contents, Contents]:
        """The successes, the failed values and the losses."""
        return self.successes, self.failed, self.lost

    @property
    def size(self) -> int:
        """How many requests there were, with a value or without."""
        return self.successes.n + self.failed.n + self.lost.n

    def values(self) -> Contents:
        """Return the successes and the failed values together."""
        return self.successes.merging(self.failed) if self.failed.n else self.successes

    def shares(self) -> tuple[float, float]:
        """Return the shares of the population that failed with a value, and that were lost."""
        successes, failed, lost = map(_total_weight, self.parts)
        total = successes + failed + lost or 1
        return float(failed / total), float(lost / total)

    def with_successes(self, successes: Contents) -> "Outcomes":
        """Return these outcomes with other successes."""
        return Outcomes(successes, *self[1:])

    def with_k(self, k: int) -> "Outcomes":
        """Return these outcomes with tops that are no deeper."""
        successes, failed, lost = (part.with_k(k) for part in self.parts)
        return Outcomes(successes, failed, lost, self.knows_failures, self.unit)

    def losing(self, count: int) -> "Outcomes":
        """Return these outcomes with `count` more losses, each of weight 1."""
        if self.size + count > MAX_COUNT:
            raise ValueError(TOO_MANY)
        lost = _merged(self.lost, Contents(self.lost.k, count))
        return self._replace(lost=lost, knows_failures=True)

    def merging(self, other: "Outcomes") -> "Outcomes":
        """Return these outcomes with `other` added."""
        unit = common_unit(self.unit, other.unit)
        successes, failed, lost = map(_merged, self.parts, other.parts)
        return Outcomes(successes, failed, lost, self.knows_failures or other.knows_failures, unit)


class OutcomeReducer:
    """The outcomes of the chunks seen so far, with or without a column ``failed``."""

    def __init__(
        self, settings: ChunkSettings, k: int, unit: str | None, policy: FailurePolicy, name: str
    ) -> None:
        self._settings, self._policy, self._name = settings, policy, name
        self.outcomes = Outcomes.of(Contents(k), unit)

    def add(self, chunk: Columns) -> None:
        """Take in one chunk of each column."""
        x, counts, weights = chunk["x"], chunk["counts"], chunk[WEIGHTS]
        sample = self._sample(x, counts, weights)
        if (unit := self.outcomes.unit) not in (None, "s") and holds_durations(x):
            sample = self._sample(from_seconds(sample.values[:], str(unit)), counts, weights)
        failed = None if chunk.get("failed") is None else as_mask(chunk["failed"], "failed")
        if failed is not None:
            sample.check_length("failed", failed.size)
        if failed is None or not failed.any():
            self.outcomes = self.outcomes.with_successes(self.outcomes.successes.adding(sample))
            return
        for where in sample.slices(_BLOCK):
            self._add_block(sample, where, failed[where])

    def merge(self, other: "OutcomeReducer") -> None:
        """Take in all that `other` has seen."""
        self.outcomes = self.outcomes.merging(other.outcomes)

    def _add_block(self, sample: Sample, where: slice, is_failed: NDArray[np.bool_]) -> None:
        values = sample.values[where]
        counts = None if sample.counts is None else sample.counts[where]
        weights = None if sample.weights is None else sample.weights_at(where)
        if weights is not None:
            check_weights(weights, where.start)  # While the positions are still the caller's.

        def beside(rows: Array) -> list[Array | None]:
            return [None if column is None else column[rows] for column in (counts, weights)]

        successes, failed, lost = self.outcomes.parts
        good = ~is_failed
        successes = successes.adding(self._sample(values[good], *beside(good)))
        rows = np.flatnonzero(is_failed & (self._policy != "drop"))
        has_value = np.isfinite(values[rows]) & (self._policy == "keep")
        if (kept := rows[has_value]).size:
            failed = failed.adding(self._sample(values[kept], *beside(kept)))
        if (gone := rows[~has_value]).size:
            repeats, shares = beside(gone)
            lost = lost.adding(Sample(np.zeros(gone.size), UPPER, repeats, "raise", weights=shares))
        self.outcomes = self.outcomes._replace(successes=successes, failed=failed, lost=lost)

    def _sample(self, x: Array, counts: Array | None, weights: Array | None) -> Sample:
        orientation, nan_policy, threads = self._settings
        return Sample(x, orientation, counts, nan_policy, self._name, threads, weights)


def _merged(own: Contents, other: Contents) -> Contents:
    return own.merging(other) if other.n else own


def _total_weight(contents: Contents) -> Fraction:
    """Return the sum of the weights, which may be too large for a float."""
    if contents.weighing is None:
        return Fraction(contents.n)
    scale = Fraction(256) ** (band_of(contents.weighing.heaviest) - BAND_OF_ONE)
    return Fraction(contents.weighing.bin_weights().total) * scale
