"""What every summary of a sample has, and the order statistics that methods read from one."""

from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tailfast._base.arguments import as_count
from tailfast._base.errors import EMPTY, FIT, HILL, DataError, Option
from tailfast._base.orientation import UPPER, Orientation
from tailfast._base.pickling import versioned
from tailfast._base.types import Floats, TailName
from tailfast._data.sample import MAX_COUNT, Sample
from tailfast._kernels.spacings import cumulative_sums, log_excess, log_spacings
from tailfast._summaries.reduction import Top

_Number = TypeVar("_Number", bound=np.generic)

_MOST_EXPANDED = 10**8  # Observations of a frequency table; each array of them takes 800 MB.


class KnownTop(NamedTuple):
    """The top of a sample, with what errors about it need to know."""

    top: Top
    n: int
    is_complete: bool  # No positive value is left out.
    is_constant: bool  # Every value of the sample is the same.


@versioned
class Summary:
    """A reduced sample. `built_for` and `ranked_of` open it to the rest of the package."""

    _orientation: Orientation

    @property
    def n(self) -> int:
        """How many values were used, including zeros and those on the other side."""
        raise NotImplementedError

    @property
    def tail(self) -> TailName:
        """Which tail is summarised."""
        return self._orientation.tail

    def _ranked(self) -> "Ranked":
        raise NotImplementedError


class Ranked(Summary):
    """X(1) to X(k+1), oriented: all that most methods and rules see of a sample.

    `size` counts the values on the tail's side of zero, and is None where the pass cannot tell.
    `kind` is what errors call the summary that the values came from.
    """

    def __init__(
        self, known: KnownTop, orientation: Orientation, size: int | None = None, kind: str = "Tail"
    ) -> None:
        self.known, self.top, self.kind = known, known.top, kind
        self.orientation = self._orientation = orientation
        self.k = known.top.depth - 1
        self.size = self.k + 1 if known.is_complete else size

    @classmethod
    def of_pass(
        cls, top: Top, n: int, lowest: float, is_exhausted: bool, orientation: Orientation
    ) -> "Ranked":
        """Return what a pass found. It `is_exhausted` if it ran out of positive values."""
        depth = top.depth
        known = KnownTop(top, n, depth == n or is_exhausted, depth > 0 and top.values[0] == lowest)
        return cls(known, orientation, n if lowest > 0 else None)

    @property
    def n(self) -> int:
        """How many values were used, including zeros and those on the other side."""
        return self.known.n

    @property
    def level(self) -> float:
        """X(k+1), oriented."""
        return float(self.top.values[-1])

    @property
    def threshold(self) -> float:
        """X(k+1), in the data's units."""
        return self.orientation.restore(self.level)

    @property
    def share(self) -> float:
        """The probability of a value beyond X(k+1)."""
        return (self.k + 1) / (self.n + 1)

    @cached_property
    def oriented(self) -> Floats:
        """X(1) to X(k+1), positive and descending."""
        if self.top.ranks is not None and self.k > _MOST_EXPANDED:
            raise DataError(
                f"this method takes each of the top {self.k + 1:,} observations in turn, too many "
                f"to write out from a frequency table; keep k under {_MOST_EXPANDED:,}, or use ",
                FIT,
                " or ",
                HILL,
                ", which have no such limit",
            )
        return read_only(self.top.expanded())

    @cached_property
    def spacings(self) -> Floats:
        """U(1) to U(k), where U(i) = i log(X(i) / X(i+1))."""
        spacings = np.empty(self.oriented.size - 1)
        log_spacings(self.oriented, spacings)
        return read_only(spacings)

    @cached_property
    def sums(self) -> Floats:
        """S(1) to S(k), where S(i) = U(1) + ... + U(i)."""
        sums = np.empty_like(self.spacings)
        cumulative_sums(self.spacings, sums)
        return read_only(sums)

    def sum_to(self, k: int) -> float:
        """Return S(k) alone, without expanding a frequency table."""
        top = self.top.first(k + 1)
        return log_excess(top.values, top.ranks, float(top.values[-1]))

    def with_ties(self, k: int) -> Top:
        """Return the values at or beyond X(k+1)."""
        known = self.known
        top = known.top.at_least(known.top.first(k + 1).values[-1])
        if top.depth == known.top.depth and not known.is_complete:
            raise ValueError(
                f"this method needs every value tied with its threshold; they may run past the top "
                f"{top.depth:,} that the summary holds; build it with a larger k"
            )
        return top

    def first(self, k: int | None = None, needs_threshold: bool = True) -> "Ranked":
        """Keep the top `k` values, by default all, and X(k+1) if it is there or is needed."""
        depth, held = depth_of(k), self.k + 1
        spare = self.known.is_complete and not needs_threshold
        if held < (2 if k is None else max(depth - spare, 2)):
            raise self._too_shallow(k, spare)
        if held <= depth:
            return self  # Whoever computes the spacings does so for all.
        known = self.known._replace(top=self.top.first(depth), is_complete=False)
        shallower = Ranked(known, self.orientation, self.size, self.kind)
        if "spacings" in vars(self):
            shallower.spacings = self.spacings[: shallower.k]
        return shallower

    def holding(self, oriented: Floats) -> "Ranked":
        """Return the same sample with other top values."""
        return Ranked(self.known._replace(top=Top(oriented)), self.orientation, self.size)

    def _ranked(self) -> "Ranked":
        return self

    def _too_shallow(self, k: int | None, spare: bool) -> DataError:
        held = self.top.depth
        if not self.known.is_complete:
            return DataError(
                f"k={k:,} needs the top {(k or 1) + 1:,} values, but this {self.kind} holds "
                f"{held:,}; build it with ",
                Option("k", k),
                " or more",
            )
        verb = "is" if held == 1 else "are"
        if held == self.n:
            found = f"there {verb} only {held:,}"
        else:
            found = f"only {held:,} of the {self.n:,} {verb} {self.orientation.side}"
        if held < 2:
            return DataError(
                f"the sample is too small: a tail needs at least 2 values, and {found}"
            )
        needed, most = (k or 1) + 1 - spare, held - 1 + spare
        return DataError(f"k={k:,} needs {needed:,} values, but {found}; k can be at most {most:,}")


def built_for(summary: Summary) -> Orientation:
    """Return the tail that `summary` was built for."""
    return summary._orientation


def ranked_of(summary: Summary) -> Ranked:
    """Return the values that `summary` holds exactly, or say why no method can use them."""
    return summary._ranked()


def kind_of(summary: Summary) -> str:
    """Return what errors call `summary`."""
    return summary.kind if isinstance(summary, Ranked) else type(summary).__name__


def depth_of(k: object) -> int:
    """Check `k`, and return how many values reach down to X(k+1). None asks for all."""
    return MAX_COUNT if k is None else as_count("k", k) + 1


def check_any_weight(sample: Sample, n: int) -> None:
    """Explain why a sample with weights left `n` at zero."""
    if sample.has_weights and n == 0:
        raise ValueError("the sample is empty: no value has a sample_weight above zero")


def check_spread(known: KnownTop, orientation: Orientation) -> None:
    """Refuse a sample that has no tail for any method to measure."""
    if known.n == 0:
        raise ValueError(EMPTY)
    if known.is_constant and known.n > 1:
        raise ValueError(f"all {known.n:,} values are equal, so there is no tail to measure")
    if known.is_complete and known.top.depth == 0:
        hint = "; for a tail of negative values, pass ", Option("tail", "negative")
        message = f"none of the {known.n:,} values is {orientation.side}"
        raise DataError(message, *(hint if orientation == UPPER else ()))


def read_only(array: NDArray[_Number]) -> NDArray[_Number]:
    """Return a view that cannot change `array`."""
    view = array.view()
    view.flags.writeable = False
    return view
