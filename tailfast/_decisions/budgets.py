"""Decide for each group whether a quantile is within its budget, over it, or undecided."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailfast._base.notes import Note
from tailfast._base.types import Floats, Ints
from tailfast._decisions.collect import Collected
from tailfast._decisions.limits import Limits, Risk, limits_of
from tailfast._decisions.outcomes import FAILS, HOLDS, OUTCOMES, UNDECIDED, Outcome
from tailfast._decisions.row_notes import notes_of_row
from tailfast._decisions.settling import Advice, advice_for, values_needed
from tailfast._fit.failed import failures_note, failures_text
from tailfast._fit.run_report import RunQuantile, run_quantiles
from tailfast._fit.samples import level_of
from tailfast._fit.unevenness import Spread, failures_of, spreads_of
from tailfast._results.intervals import Interval
from tailfast._results.result import Result, is_extrapolated
from tailfast._summaries.failures import Failures
from tailfast._summaries.outcomes import FailurePolicy
from tailfast._summaries.survival import SurvivalCurve

# Intervals are right on average over many laws, and a gate must be right for the one at hand. So
# it reads them at a level that leaves this many times less room for error. The upper limit needs
# more, for laws that turn heavier about where the sample ends.
_LOW_CAUTION, _HIGH_CAUTION = 4, 10
_FULL_BUCKET = 10  # With so many values in or above a bucket, chance hardly matters.
_AT_BUDGET = Advice("the estimate is at the budget, so more values may not settle it")
_CODES = Advice(
    "it holds only without the values that look like error codes; remove them if they are"
)


class Budget(NamedTuple):
    """The quantile `q` should lie `below` a level in the data's units."""

    q: float
    below: float


class Check(NamedTuple):
    """One budget held against one row, in the data's units."""

    budget: Budget
    n: int
    outcome: Outcome
    value: float
    interval: Interval
    is_extrapolated: bool
    advice: Advice | None  # Why it is undecided, or that failures decided it.
    failed: int
    runs: list[RunQuantile]
    notes: tuple[Note, ...]


class Checks(Sequence[Check]):
    """Every budget held against every row, row by row. Words are found only when asked for."""

    def __init__(
        self,
        collected: Collected,
        budgets: Sequence[Budget],
        confidence_level: float,
        policy: FailurePolicy,
        expects_order: bool,
    ) -> None:
        self._budgets, self._policy, self._expects_order = budgets, policy, expects_order
        side, failures = collected.side, failures_of(collected.side)
        # One failure fails them all, so the lower limit allows for their number. They pass only if
        # each does, so the upper limit need not.
        error = (1 - confidence_level) / 2
        count = len(budgets) * max(int(np.count_nonzero(failures.total)), 1)
        self._risks = Risk(error / count, _LOW_CAUTION), Risk(error, _HIGH_CAUTION)
        # From here on each check is a row, so that a sample is read once for all its budgets.
        rows, places = np.divmod(np.arange(side.wholes.size * len(budgets)), len(budgets))
        self._side = side.taken(rows) if len(budgets) > 1 else side
        self._failures = Failures._make(field[rows] for field in failures)
        q, self._belows = np.array(budgets, float)[places].T
        self._shares = 1 - q
        (self._spread,) = spreads_of([self._side], -np.log(self._shares))
        slow = self._failures if policy == "slow" else None
        self._limits = limits_of(self._side, self._shares, self._risks, self._spread, slow)
        self._without_codes = self._outcomes_of(self._limits, self._belows)
        oriented = side.samples.orientation.orient(self._belows)
        self.outcomes = self._with_codes(oriented)
        with np.errstate(divide="ignore", invalid="ignore"):
            margins = self._limits.value / oriented  # They put the worst rows first.
        self.margins: Floats = np.where(np.isnan(margins), 0, margins)

    def __len__(self) -> int:
        return self.outcomes.size

    def __getitem__(self, number: int) -> Check:  # type: ignore[override]
        row, side = range(len(self))[number], self._side
        budget = self._budgets[row % len(self._budgets)]
        failures = Failures(*(float(field[row]) for field in self._failures))
        result, n = side.samples.result(int(side.wholes[row])), side.samples.sizes[side.wholes[row]]
        value, low, high = self._restored(
            np.array([line[row : row + 1] for line in self._limits[:3]])
        )[:, 0].tolist()
        notes = notes_of_row(side, row, self._expects_order)
        if failures.count:
            notes = (*notes, failures_note(failures, self._policy, n))
        return Check(
            budget,
            int(failures.total if self._policy == "slow" else n),
            OUTCOMES[self.outcomes[row]],
            value,
            Interval(low, high),
            result is not None and value < math.inf and is_extrapolated(result, budget.q),
            self._advice(row, budget, failures),
            int(failures.count),
            run_quantiles(side, row, budget.q),
            notes,
        )

    def _with_codes(self, oriented_budgets: Floats) -> Ints:
        """Return the outcomes. What a fit left out may be real, so a budget must hold with it."""
        outcomes, failures = self._without_codes.copy(), self._failures
        codes, largest = self._side.samples.codes(self._side.wholes).T
        is_doubted = (codes > 0) & (largest >= oriented_budgets) & (outcomes == HOLDS)
        if (rows := np.flatnonzero(is_doubted)).size:
            is_slow = self._policy == "slow"
            count = is_slow * failures.count + codes
            share = is_slow * failures.share + codes / np.maximum(failures.total, 1)
            doubted = self._decided_again(rows, failures._replace(count=count, share=share))
            outcomes[rows[doubted != HOLDS]] = UNDECIDED
        return outcomes

    @cached_property
    def _without_failures(self) -> Ints:
        """The outcomes, if neither error codes nor failed requests count."""
        outcomes = self._without_codes.copy()
        if self._policy == "slow" and (rows := np.flatnonzero(self._failures.count)).size:
            outcomes[rows] = self._decided_again(rows, None)
        return outcomes

    def _decided_again(self, rows: Ints, slow: Failures | None) -> Ints:
        """Return the outcomes of some `rows`, if other requests are `slow`."""
        spread = Spread._make(field[rows] for field in self._spread)
        slow = slow and Failures._make(field[rows] for field in slow)
        limits = limits_of(self._side.taken(rows), self._shares[rows], self._risks, spread, slow)
        return self._outcomes_of(limits, self._belows[rows])

    def _outcomes_of(self, limits: Limits, belows: Floats) -> Ints:
        _, low, high = self._restored(np.array(limits[:3]))
        return np.where(low > belows, FAILS, np.where(high < belows, HOLDS, UNDECIDED))

    def _restored(self, lines: Floats) -> Floats:
        """Return a value and its limits in the data's units. Zero stands for all below it."""
        orientation = self._side.samples.orientation
        with np.errstate(divide="ignore"):
            restored = orientation.restore(lines).copy()
        restored[1, (lines[1] == 0) & (orientation.tail == "upper")] = -np.inf
        return restored

    def _advice(self, row: int, budget: Budget, failures: Failures) -> Advice | None:
        outcome, samples = self.outcomes[row], self._side.samples
        if outcome != self._without_codes[row]:
            return _CODES
        is_beyond = self._limits.high[row] == np.inf and self._policy == "slow" and failures.count
        if outcome != HOLDS and (is_beyond or outcome != self._without_failures[row]):
            return Advice(f"{failures_text(failures)}, and count as over budget")
        if outcome != UNDECIDED:
            return None
        number = int(self._side.wholes[row])
        if not samples.sizes[number]:
            return Advice("it has no usable value")
        if np.isnan(self._limits.value[row]):
            return Advice(samples.refusal(number) or _why_unknown(samples.result(number), budget.q))
        return self._more_data(row, budget) or _AT_BUDGET

    def _more_data(self, row: int, budget: Budget) -> Advice | None:
        samples, number, limits = self._side.samples, int(self._side.wholes[row]), self._limits
        result, n = samples.result(number), int(samples.sizes[number])
        value, below = limits.value[row], samples.orientation.orient(budget.below)
        if _shares_a_bucket(samples.survival(number), value, below):
            return Advice("the budget lies inside this quantile's bucket; add an edge there")
        side = 1 if value < below else -1
        risk, end = self._risks[side > 0], limits[1 + (side > 0)][row]
        with np.errstate(divide="ignore", invalid="ignore"):
            gap, reach = np.abs(np.log(np.array([below, end]) / value)).tolist()
        needed = None
        if result is not None and gap > 0 and not _why_unknown(result, budget.q):
            needed = values_needed(result, budget.q, gap, side, level_of(risk.cautious_score))
        elif end == np.inf:  # Without a curve, even the largest value is no upper limit yet.
            needed, gap = math.log(risk.error) / math.log(budget.q), min(gap, 700)
        allowance = limits.allowances[row, int(side > 0)]
        return advice_for(gap, reach, allowance, self._side.run_counts[row], n, needed)


def _why_unknown(result: Result | None, q: float) -> str:
    try:
        if result is not None:
            result.quantile(q)
    except ValueError as error:
        return str(error)
    return ""


def _shares_a_bucket(survival: SurvivalCurve | None, value: float, below: float) -> bool:
    """Whether a histogram hides both levels in a bucket that is too full for chance to matter."""
    if survival is None or survival.histogram is None:
        return False
    holds_both = (survival.lows < min(value, below)) & (max(value, below) < survival.highs)
    return bool((holds_both & (survival.ranks >= _FULL_BUCKET)).any())
