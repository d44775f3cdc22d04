"""Notice when the top of a sample repeats itself."""

import numpy as np

from tailfast._base.errors import FIT, Message
from tailfast._base.notes import Note
from tailfast._summaries.reduction import Top
from tailfast._summaries.summary import Ranked

_NOTED_SHARE = 0.1  # Fewer repeats than this move an estimate far less than its error.


def ties_note(top: Top) -> tuple[Note, ...]:
    """Return the note `ties` if many of the values in `top` are repeats."""
    distinct = 1 + int(np.count_nonzero(top.values[:-1] != top.values[1:]))
    if top.depth - distinct <= _NOTED_SHARE * top.depth:
        return ()
    message = Message(
        f"The top {top.depth:,} values take only {distinct:,} distinct values, so the estimate "
        "depends on where the threshold falls among them. ",
        FIT,
        " allows for rounding.",
    )
    return (Note("ties", message),)


def all_equal(count: int) -> ValueError:
    """Return the error for a method whose top `count` values leave it nothing to measure."""
    return ValueError(f"the top {count:,} values are all equal; use more of the sample")


def require_spread(ranked: Ranked, least_k: int) -> None:
    """Refuse a top that is too short or too tied to show how its spacings change with rank."""
    if ranked.k < least_k:
        raise ValueError(f"this method needs k of at least {least_k}, not {ranked.k}")
    values = ranked.top.first(ranked.k).values
    if values[0] == values[-1]:
        raise all_equal(ranked.k)
