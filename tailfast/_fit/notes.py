"""The notes that follow from an `Estimate`: each one's condition and its words, in one place.

To add a note, write one function under `@note`, and run `make interface`. One sample and the rows
of a table then get it alike, in the order of this file.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tailfast._base.notes import Note
from tailfast._fit.estimate import Estimate
from tailfast._results.figures import level
from tailfast._summaries.survival import SurvivalCurve

Condition: TypeAlias = Callable[[Estimate], Any]
Wording: TypeAlias = Callable[[Estimate, SurvivalCurve], str]

PAST_A_CAP = 1.2  # A timeout's jitter leaves no value this many times its level.
_FAR = 30  # Outliers that are this many times the rest are no point mass at the end of its tail.
_MOST_NAMED = 5
_AT_A_CAP = (
    "The index is that of the tail before this cap, and quantiles stop where the data do. "
    "Their intervals allow for the chance that rarer values get past it."
)


class Rule(NamedTuple):
    """What `note` registers."""

    code: str
    applies: Condition
    message: Wording
    meaning: str


RULES: list[Rule] = []


def note(code: str, when: Condition, means: str = "") -> Callable[[Wording], Wording]:
    """Register the words of a note. They are made only when they are read.

    `when` gets the numbers of one fit or arrays of them, so it may use only arithmetic,
    comparisons, ``&`` and ``|``. The first rule of each code says what it `means`, for the
    docstring of `Note`.
    """

    def register(message: Wording) -> Wording:
        RULES.append(Rule(code, when, message, means))
        return message

    return register


def notes_on(estimate: Estimate, survival: SurvivalCurve) -> list[Note]:
    """Return the notes of one fit."""
    return [
        Note(rule.code, rule.message(estimate, survival))
        for rule in RULES
        if rule.applies(estimate)
    ]


def note_codes(estimates: Estimate) -> list[str]:
    """Return the codes of each row's notes, between spaces, for an `Estimate` of arrays."""
    flags: Any = sum(rule.applies(estimates) << place for place, rule in enumerate(RULES))
    return list(map(_codes_of, flags.tolist()))


@cache
def _codes_of(flags: int) -> str:
    return " ".join(rule.code for place, rule in enumerate(RULES) if flags >> place & 1)


def cap_of(e: Estimate, survival: SurvivalCurve) -> float | None:
    """Return the lowest level at which a `capped` note has the values stop, in the data's units."""
    if _has_outliers(e):
        return survival.orientation.restore(e.cap_level)
    if _is_truncated(e):
        return survival.orientation.restore(survival.highs.item(e.sentinel_bins))
    if e.sentinel_bins:
        return survival.orientation.restore(survival.lows.item(e.sentinel_bins - 1))
    return None


def _has_outliers(e: Estimate) -> Any:
    return (e.outlier_bins > e.sentinel_bins) & (e.is_filled == 0) & (e.ramp_step == 0)


def _is_truncated(e: Estimate) -> Any:
    return (e.truncated > 0) & (e.outlier_bins == e.sentinel_bins) & (e.ramp_step == 0)


@note(
    "capped",
    lambda e: e.sentinel_bins > 0,
    means="Values pile up or stop at a timeout, a cut-off or an error code.",
)
def _sentinels(e: Estimate, survival: SurvivalCurve) -> str:
    return (
        f"{_values_in(survival, 0, e.sentinel_bins)} lie far beyond the rest, at the limit of a "
        "type of number, as error codes or a wrapped clock's readings do. The index and the "
        "quantiles leave them out."
    )


@note("capped", _has_outliers)
def _outliers(e: Estimate, survival: SurvivalCurve) -> str:
    first, stop = e.sentinel_bins, e.outlier_bins
    if survival.lows[stop - 1] >= _FAR * survival.highs[stop]:
        return (
            f"{_values_in(survival, first, stop)} lie far beyond the rest, as stalls and timeouts "
            "do. The index leaves them out, and the quantiles keep them."
        )
    share = survival.share_from(stop - 1) - (survival.share_from(first - 1) if first else 0)
    cap = level(survival.orientation.restore(e.cap_level))
    found = f"About {100 * share:.2g}% of the values pile up at {cap}"
    if survival.highs[first] > PAST_A_CAP * e.cap_level:
        return (
            f"{found} or lie beyond it, as with several timeouts, retries or a slow path. The "
            "index is that of the values below, and the quantiles follow them all."
        )
    return f"{found}, as at a timeout. {_AT_A_CAP}"


@note("capped", _is_truncated)
def _truncation(e: Estimate, survival: SurvivalCurve) -> str:
    cap = level(survival.orientation.restore(survival.highs.item(e.sentinel_bins)))
    share = e.truncated / ((survival.n if survival.weights is None else e.fitted_n) + e.truncated)
    return (
        f"The values stop at {cap}, as if the top {100 * share:.2g}% had been cut off. {_AT_A_CAP}"
    )


@note(
    "filled",
    lambda e: e.is_filled != 0,
    means="Some values look filled in, by a stuck gauge, a default or a load tester.",
)
def _repeated_value(e: Estimate, survival: SurvivalCurve) -> str:
    repeats = np.diff(survival.ranks[: e.outlier_bins], prepend=0)[-1]
    return (
        f"The value {survival.orientation.restore(e.cap_level):.12g} occurs {repeats:,} times, "
        "though the tail barely reaches it, as when a gauge sticks or a default is filled in. The "
        "index leaves it out, and the quantiles do not."
    )


@note("filled", lambda e: e.ramp_step != 0)
def _ramp(e: Estimate, survival: SurvivalCurve) -> str:
    return (
        f"The largest values follow each other in equal steps of {e.ramp_step:.3g}, as when a tool "
        "corrects for coordinated omission. They repeat a few long stalls, so they say little of "
        "the tail; fit the uncorrected values."
    )


@note(
    "lumpy",
    lambda e: e.is_overdispersed != 0,
    means="The tail is rougher than independent values make it.",
)
def _overdispersion(e: Estimate, survival: SurvivalCurve) -> str:
    return (
        f"The tail is rougher than independent values make it: about {e.dispersion:,.0f} values "
        "carry the information of one. The interval allows for that."
    )


@note(
    "at-limit",
    lambda e: e.at_limit > 0,
    means="Values at or past the tail's limit count in n, but not in the tail.",
)
def _at_limit(e: Estimate, survival: SurvivalCurve) -> str:
    return (
        f"{e.at_limit:,} of the values are not {survival.orientation.side}. They count in n, but "
        "not in the tail; probabilities leave them out."
    )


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
