"""The three outcomes of a verdict, and the exit status of each."""

from typing import Literal, TypeAlias

import numpy as np

from tailfast._base.types import Ints

Outcome: TypeAlias = Literal["holds", "undecided", "fails"]

HOLDS, UNDECIDED, FAILS = range(3)  # In arrays, from best to worst.
OUTCOMES: tuple[Outcome, ...] = ("holds", "undecided", "fails")
STATUS: dict[Outcome, int] = {"holds": 0, "fails": 3, "undecided": 4}


def tally(outcomes: Ints, noun: str) -> str:
    """Count the outcomes, the worst first."""
    return counts_text(np.bincount(outcomes, minlength=3), noun)


def counts_text(counts: Ints, noun: str) -> str:
    """State how many there are of each of the `OUTCOMES`."""
    holds, undecided, fails = counts.tolist()
    noun = noun.removesuffix("s") if counts.sum() == 1 else noun
    return (
        f"Of {counts.sum():,} {noun}, {fails:,} fail{'s' * (fails == 1)}, {undecided:,} "
        f"{'is' if undecided == 1 else 'are'} undecided and {holds:,} hold{'s' * (holds == 1)}."
    )
