"""Which tail is meant, as a map that turns it into an upper tail of positive values."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from tailfast._base.arguments import as_finite, check_choice
from tailfast._base.errors import DataError, Option
from tailfast._base.types import TAIL_NAMES, Floats, TailName

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Orientation:
    """A tail of the data. Summaries and methods see only the *oriented* values that it gives."""

    tail: TailName = "upper"
    endpoint: float | None = None
    shift: float = 0.0  # Raises a top that reaches zero, for methods that a shift does not move.

    @classmethod
    def of(cls, tail: Any, endpoint: Any) -> "Orientation":
        """Check the `tail` and `endpoint` keywords."""
        if tail is None and endpoint is None:
            return UPPER
        if isinstance(tail, str) and tail == "lower":
            raise DataError(
                Option("tail", "lower"),
                " is ambiguous: pass ",
                Option("tail", "negative"),
                " for large negative values, or ",
                Option("tail", "near-zero"),
                " for positive values that approach zero",
            )
        if tail is not None:
            check_choice("tail", tail, TAIL_NAMES)
        if (tail == "endpoint") != (endpoint is not None):
            raise DataError(
                Option("tail", "endpoint"),
                " and ",
                Option("endpoint", words="endpoint="),
                " go together: pass both or neither",
            )
        return cls(tail, None if endpoint is None else as_finite("endpoint", endpoint))

    def __str__(self) -> str:
        return "".join(map(str, self.parts))

    @property
    def parts(self) -> tuple[str | Option, ...]:
        """The keywords that ask for this tail, as parts of an error."""
        limit = () if self.endpoint is None else (", ", Option("endpoint", self.endpoint))
        return Option("tail", self.tail), *limit, *[" across zero"] * bool(self.shift)

    @property
    def is_bounded(self) -> bool:
        """Whether the tail approaches a finite limit."""
        return self.tail in ("near-zero", "endpoint")

    @property
    def rises(self) -> bool:
        """Whether larger values lie further out in the tail."""
        return self.tail not in ("negative", "near-zero")

    @property
    def side(self) -> str:
        """The values that can be in the tail, as in "only 3 values are ..."."""
        sides = {"negative": "negative", "abs": "nonzero", "endpoint": "below the endpoint"}
        return sides.get(self.tail, "positive")

    def apply(self, values: Floats) -> None:
        """Orient `values` in place. NaN stays, and whatever is not allowed becomes infinite.

        The passes, which call this, come before any shift.
        """
        if self.tail == "negative":
            np.negative(values, out=values)
        elif self.tail == "abs":
            np.abs(values, out=values)
        elif self.is_bounded:
            with np.errstate(over="ignore"):
                if self.endpoint is not None:
                    np.subtract(self.endpoint, values, out=values)
                    values[values < 0] = np.inf
                np.divide(1, values, out=values, where=(values > 0) & (values < np.inf))

    def orient(self, values: Values) -> Values:
        """Orient thresholds or levels. One at or past a bounded tail's limit becomes infinite."""
        if not self.is_bounded:
            signed = -values if self.tail == "negative" else values
            return signed + self.shift if self.shift else signed
        distance = values if self.endpoint is None else self.endpoint - values
        with np.errstate(divide="ignore", over="ignore"):
            oriented: Values = 1 / np.maximum(distance, 0.0)
        return oriented

    def restore(self, oriented: Values) -> Values:
        """Return positive oriented values to the data's units and sign."""
        if self is UPPER:
            return oriented
        if not self.is_bounded:
            signed = oriented - self.shift if self.shift else oriented
            return -signed if self.tail == "negative" else signed
        return 1 / oriented if self.endpoint is None else self.endpoint - 1 / oriented

    def orient_threshold(self, threshold: object) -> float:
        """Check the `threshold` keyword and orient it."""
        oriented = float(self.orient(as_finite("threshold", threshold)))
        if not 0 < oriented < np.inf:
            side = "positive" if self.tail == "abs" else self.side
            raise DataError(f"threshold must be {side} for ", *self.parts, f", not {threshold}")
        return oriented


UPPER = Orientation()
