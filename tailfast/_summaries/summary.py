"""What every summary of a sample has."""

from typing import NamedTuple

from tailfast._base.arguments import FIT, HILL, check_choice
from tailfast._base.errors import DataError, Option
from tailfast._base.orientation import UPPER, Orientation
from tailfast._base.types import NAN_POLICIES, Data, TailName
from tailfast._data.sample import WEIGHTS, Sample
from tailfast._summaries.reduction import Top


class KnownTop(NamedTuple):
    """The top of a sample, with what errors about it need to know."""

    top: Top
    n: int
    is_complete: bool  # No positive value is left out.
    is_constant: bool  # Every value of the sample is the same.


class Summary:
    """A reduced sample. Its underscored members serve the methods inside tailfast."""

    _orientation: Orientation

    @property
    def n(self) -> int:
        """How many values were used, including zeros and those on the other side."""
        raise NotImplementedError

    @property
    def tail(self) -> TailName:
        """Which tail is summarised."""
        return self._orientation.tail

    @property
    def _kind(self) -> str:
        """What errors call this summary."""
        return type(self).__name__

    def _known_top(self) -> KnownTop:
        """Return the values that are held exactly."""
        raise NotImplementedError

    def _check_keywords(
        self,
        tail: TailName | None,
        endpoint: float | None,
        counts: Data | None,
        nan_policy: str,
        weights: Data | None = None,
    ) -> None:
        """Refuse keywords that only the original data could honour."""
        kind = self._kind
        check_choice("nan_policy", nan_policy, NAN_POLICIES)
        if counts is not None:
            raise ValueError(f"counts cannot apply to a {kind}; pass them when you build it")
        if weights is not None:
            raise DataError(
                Option(WEIGHTS),
                f" cannot apply to a {kind}; pass it with the data, to ",
                FIT,
                ", ",
                HILL,
                " or Sketch.update()",
            )
        if tail is None and endpoint is None:
            return
        if (asked := Orientation.of(tail, endpoint)) != self._orientation:
            raise DataError(
                f"this {kind} was built with ",
                *self._orientation.parts,
                " and cannot answer for ",
                *asked.parts,
                "; build another from the data",
            )


def check_any_weight(sample: Sample, n: int) -> None:
    """Explain why a sample with weights left `n` at zero."""
    if sample.has_weights and n == 0:
        raise ValueError("the sample is empty: no value has a sample_weight above zero")


def check_spread(known: KnownTop, orientation: Orientation) -> None:
    """Refuse a sample that has no tail for any method to measure."""
    if known.n == 0:
        raise ValueError("the sample is empty: there are no values to fit")
    if known.is_constant and known.n > 1:
        raise ValueError(f"all {known.n:,} values are equal, so there is no tail to measure")
    if known.is_complete and known.top.depth == 0:
        hint = "; for a tail of negative values, pass ", Option("tail", "negative")
        message = f"none of the {known.n:,} values is {orientation.side}"
        raise DataError(message, *(hint if orientation == UPPER else ()))
