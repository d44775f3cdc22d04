"""What `fit` tells the reader about the data."""

import math

import numpy as np

from tailfast._base.notes import Note
from tailfast._fit.estimate import Estimate
from tailfast._results.figures import level
from tailfast._summaries.survival import SurvivalCurve

_MOST_NAMED = 5
_PAST_A_PILE = 1.2  # A timeout's jitter leaves no value this many times its level.
_FAR = 30  # Outliers that are this many times the rest have not piled up at the end of its tail.


def remarks_on(survival: SurvivalCurve, estimate: Estimate) -> tuple[float | None, list[Note]]:
    """Return the lowest cap, in the data's units, and all the notes."""
    has_cap_notes = estimate.outlier_bins or estimate.ramp_step or estimate.truncated
    cap, notes = _cap_notes(survival, estimate) if has_cap_notes else (None, [])
    if estimate.is_overdispersed:
        notes.append(_lumpy_note(estimate.dispersion))
    return cap, notes + _limit_notes(survival)


def _cap_notes(survival: SurvivalCurve, estimate: Estimate) -> tuple[float | None, list[Note]]:
    outliers, hidden = estimate.outliers, estimate.truncated
    restore = survival.orientation.restore
    notes = codes_note(survival, outliers.sentinels)
    cap = restore(float(survival.lows[outliers.sentinels - 1])) if outliers.sentinels else None
    if outliers.is_filled:
        repeats = np.diff(survival.ranks[: outliers.bins], prepend=0)[-1]
        message = (
            f"The value {restore(outliers.cap_level):.12g} occurs {repeats:,} times, though the "
            "tail barely reaches it, as when a gauge sticks or a default is filled in. The index "
            "leaves it out, and the quantiles do not."
        )
        return cap, [*notes, Note("filled", message)]
    if step := estimate.ramp_step:
        message = (
            f"The largest values follow each other in equal steps of {step:.3g}, as when a tool "
            "corrects for coordinated omission. They repeat a few long stalls, so they say "
            "little of the tail; fit the uncorrected values."
        )
        return cap, [*notes, Note("filled", message)]
    if outliers.is_capped:
        cap = restore(outliers.cap_level)
        if survival.lows[outliers.bins - 1] >= _FAR * survival.highs[outliers.bins]:
            message = (
                f"{_values_in(survival, outliers.sentinels, outliers.bins)} lie far beyond the "
                "rest, as stalls and timeouts do. The index leaves them out, and the quantiles "
                "keep them."
            )
            return cap, [*notes, Note("capped", message)]
        share = survival.share_from(outliers.bins - 1)
        share -= survival.share_from(outliers.sentinels - 1) if outliers.sentinels else 0
        found = f"About {100 * share:.2g}% of the values pile up at {level(cap)}"
        if survival.highs[outliers.sentinels] > _PAST_A_PILE * outliers.cap_level:
            message = (
                f"{found} or lie beyond it, as with several timeouts, retries or a slow path. The "
                "index is that of the values below, and the quantiles follow them all."
            )
            return cap, [*notes, Note("capped", message)]
        found += ", as at a timeout."
    elif hidden:
        cap = restore(float(survival.highs[outliers.sentinels]))
        share = hidden / ((survival.n if survival.weights is None else estimate.fitted_n) + hidden)
        found = (
            f"The values stop at {level(cap)}, as if the top {100 * share:.2g}% had been cut off."
        )
    else:
        return cap, notes
    effect = (
        "The index is that of the tail before this cap, and quantiles stop where the data do. "
        "Their intervals allow for the chance that rarer values get past it."
    )
    return cap, [*notes, Note("capped", f"{found} {effect}")]


def codes_note(survival: SurvivalCurve, codes: int) -> list[Note]:
    """Name the values in the top `codes` bins, if there are any."""
    if not codes:
        return []
    message = (
        f"{_values_in(survival, 0, codes)} lie far beyond the rest, at the limit of a type of "
        "number, as error codes or a wrapped clock's readings do. The index and the quantiles "
        "leave them out."
    )
    return [Note("capped", message)]


def _values_in(survival: SurvivalCurve, first: int, stop: int) -> str:
    """Name the values in these bins: each if they are few, or else their range."""
    restore = survival.orientation.restore
    lows, highs = survival.lows[first:stop], survival.highs[first:stop]
    if highs[0] == math.inf:
        places = f"above {lows[-1]:.12g}"
    elif lows.size <= _MOST_NAMED and (lows == highs).all():
        places = "at " + ", ".join(f"{value:.12g}" for value in restore(lows))
    else:
        places = f"from {restore(lows[-1]):.12g} to {restore(highs[0]):.12g}"
    count = survival.ranks[stop - 1] - (survival.ranks[first - 1] if first else 0)
    return f"Values {places} ({count:,} in all)"


def _lumpy_note(dispersion: float) -> Note:
    return Note(
        "lumpy",
        f"The tail is rougher than independent values make it: about {dispersion:,.0f} values "
        "carry the information of one. The interval allows for that.",
    )


def _limit_notes(survival: SurvivalCurve) -> list[Note]:
    """Warn of values that a bounded tail cannot hold."""
    if not (outside := survival.at_limit):
        return []
    message = (
        f"{outside:,} of the values are not {survival.orientation.side}. They count in n, but not "
        "in the tail; probabilities leave them out."
    )
    return [Note("at-limit", message)]
