"""What the column of `--time` tells about one sample: its order and its rate."""

import argparse
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Data, Floats
from tailfast._cli.failures import UsageError

if TYPE_CHECKING:
    from tailfast._io.batches import Batch


class Clock:
    """Watches batches go by. It holds their times only if it `keeps_order`."""

    def __init__(self, column: str, keeps_order: bool = False) -> None:
        self.column = column
        self.count = 0.0  # Of the values that the rows stand for.
        self.first, self.last = math.inf, -math.inf
        self._times: list[NDArray[Any]] | None = [] if keeps_order else None

    def watch(self, batch: "Batch") -> None:
        """Take in the times of one batch."""
        assert batch.times is not None
        ends = as_seconds(np.array([batch.times.min(), batch.times.max()]))
        self.first, self.last = min(self.first, ends[0]), max(self.last, ends[1])
        factors = [column for column in (batch.counts, batch.weights) if column is not None]
        self.count += float(np.prod(factors, 0, float).sum()) if factors else batch.values.size
        if self._times is not None:
            self._times.append(batch.times)

    @property
    def seconds(self) -> float:
        """The time from the earliest row to the latest."""
        if not self.last > self.first:
            raise ValueError(
                f"all rows have the same time in {self.column!r}, so they have no rate"
            )
        return float(self.last - self.first)

    def in_order(self, values: Data) -> Data:
        """Sort the `values` of all batches by time. Rows of one time keep their order."""
        assert self._times is not None
        return values[np.concatenate(self._times).argsort(kind="stable")]


def clock_of(flags: argparse.Namespace) -> Clock | None:
    """Return a clock for `--time`, if it was given, and refuse it where nothing would use it."""
    if flags.time is None:
        return None
    if flags.window is None and not flags.dependent and getattr(flags, "worst_of", None) is None:
        raise UsageError(
            "--time and --window go together, unless --dependent or --worst-of uses the times"
        )
    return Clock(flags.time, keeps_order=flags.dependent)


def as_seconds(times: NDArray[Any]) -> Floats:
    """Return dates as seconds since 1970. Plain numbers are seconds already."""
    if times.dtype.kind in "mM":
        return np.asarray(times.astype(f"{times.dtype.kind}8[us]").view(np.int64) / 1e6)
    return times.astype(float)
