"""What every rule for choosing k shares: its result type, and its checks of the sample.

A rule is a function ``rule(ranked: Ranked, *, <its own options>) -> Choice``. It is as deep as the
caller's data allow, which for a summary may be less than the whole sample.

Its form for the rows of a table, ``rule_rows(tops: Ragged) -> RowChoices``, has the default options
and all the positive values of samples that have enough for `sample_size`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.arguments import as_count
from tailfast._base.errors import DataError, Option
from tailfast._base.notes import Note
from tailfast._base.types import Floats, Ints
from tailfast._summaries.summary import Ranked

FEWEST_VALUES = 10


class Choice(NamedTuple):
    """A rule's answer. `Selection` documents the fields."""

    k: int
    trace: dict[str, NDArray[Any]]
    notes: tuple[Note, ...] = ()
    details: dict[str, float] | None = None


class RowChoices(NamedTuple):
    """A rule's answers for many samples."""

    k: Ints  # 0 where the rule must be called on that sample alone, for its error.
    notes: list[tuple[Note, ...]]


def sample_size(ranked: Ranked) -> int:
    """Return the n of a rule's formulas: the values on the tail's side of zero."""
    side = ranked.orientation.side
    if ranked.size is None:
        raise ValueError(
            f"a rule for k needs to know how many of the {ranked.n:,} values are {side}, and a "
            f"Tail of the top {ranked.k + 1:,} does not; pass the data, or a Tail built without k"
        )
    if ranked.size < FEWEST_VALUES:
        raise ValueError(
            f"the sample is too small: a rule for k needs at least {FEWEST_VALUES} values that "
            f"are {side}, and found {ranked.size} among {ranked.n:,}"
        )
    return ranked.size


def require_depth(ranked: Ranked, k: int) -> None:
    """Refuse a summary that ends before X(k+1)."""
    if k > ranked.k:
        raise DataError(
            f"this rule needs the top {k + 1:,} values or more, but the summary holds "
            f"{ranked.k + 1:,}; pass the data, or build it with ",
            Option("k", k),
            " or more",
        )


def clip(k: float, size: int) -> tuple[int, tuple[Note, ...]]:
    """Round `k` down into 1 to ``size - 1``, with the note `clipped` if it lay outside."""
    if 1 <= k < size:
        return int(k), ()
    kept = 1 if k < 1 else size - 1
    reason = "finds too much bias for any k" if k < 1 else "finds no bias to stop at"
    return kept, (Note("clipped", f"The rule {reason}, so k is set to its limit, {kept:,}."),)


def first_k(min_k: int | None, size: int, least: int) -> int:
    """Check the option `min_k`. By default a search starts at 2% of the sample."""
    if min_k is None:
        return min(max(least, size // 50), size - 1)
    if as_count("min_k", min_k, least) >= size:
        raise ValueError(f"min_k={min_k:,} is too large: k can be at most {size - 1:,}")
    return int(min_k)


def scan_trace(first: int, last: int, name: str, values: Floats) -> dict[str, NDArray[Any]]:
    """Return the trace from k = `first` to `last`, where ``values[k - 1]`` belongs to k."""
    kept = values[first - 1 : last]
    return {
        "k": np.arange(first, last + 1, dtype=np.int64),
        name: kept.copy() if 2 * kept.size < values.size else kept,  # A view pins all of `values`.
    }
