"""Decide for each group whether a quantile is within its budget, over it, or undecided."""

import math
from collections.abc import Sequence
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
from tailfast._fit.unevenness import failures_of, spreads_of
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


class _Decided(NamedTuple):
    """One budget held against every row."""

    limits: Limits
    outcomes: Ints
    without_codes: Ints  # The outcomes, if what looks like error codes does not count,
    without_failures: Ints  # and if failed requests do not count either.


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
        self._side, self._budgets = collected.side, budgets
        self._policy, self._expects_order = policy, expects_order
        self._failures = failures_of(self._side)
        # One failure fails them all, so the lower limit allows for their number. They pass only if
        # each does, so the upper limit need not.
        error = (1 - confidence_level) / 2
        count = len(budgets) * max(int(np.count_nonzero(self._failures.total)), 1)
        self._risks = Risk(error / count, _LOW_CAUTION), Risk(error, _HIGH_CAUTION)
        self._decided = [self._decide(budget) for budget in budgets]
        self.outcomes: Ints = np.stack([own.outcomes for own in self._decided], axis=1).ravel()
        self.margins: Floats = np.stack(list(map(self._margins, budgets, self._decided)), 1).ravel()

    def __len__(self) -> int:
        return self.outcomes.size

    def __getitem__(self, number: int) -> Check:  # type: ignore[override]
        row, place = divmod(range(len(self))[number], len(self._budgets))
        budget, decided, side = self._budgets[place], self._decided[place], self._side
        failures = Failures(*(float(field[row]) for field in self._failures))
        result, n = side.samples.result(int(side.wholes[row])), side.samples.sizes[side.wholes[row]]
        value, low, high = self._restored(
            np.array([line[row : row + 1] for line in decided.limits[:3]])
        )[:, 0].tolist()
        notes = notes_of_row(side, row, self._expects_order)
        if failures.count:
            notes = (*notes, failures_note(failures, self._policy, n))
        return Check(
            budget,
            int(failures.total if self._policy == "slow" else n),
            OUTCOMES[decided.outcomes[row]],
            value,
            Interval(low, high),
            result is not None and value < math.inf and is_extrapolated(result, budget.q),
            self._advice(row, budget, decided, failures),
            int(failures.count),
            run_quantiles(side, row, budget.q),
            notes,
        )

    def _decide(self, budget: Budget) -> _Decided:
        side, failures = self._side, self._failures
        shares = np.full(side.wholes.size, 1 - budget.q)
        (spread,) = spreads_of([side], -np.log(shares))

        def decide(slow: Failures | None) -> tuple[Limits, Ints]:
            limits = limits_of(side, shares, self._risks, spread, slow)
            _, low, high = self._restored(np.array(limits[:3]))
            return limits, np.select(
                [low > budget.below, high < budget.below], [FAILS, HOLDS], UNDECIDED
            )

        slow = failures if self._policy == "slow" and failures.count.any() else None
        limits, outcomes = decide(slow)
        of_times = outcomes if slow is None else decide(None)[1]
        codes, largest = side.samples.codes(side.wholes).T
        codes = codes * (largest >= side.samples.orientation.orient(budget.below))
        if not codes.any():
            return _Decided(limits, outcomes, outcomes, of_times)
        # What was left out of the fit may be real, so the budget must also hold with it.
        count, share = (0, 0) if slow is None else (slow.count, slow.share)
        share = share + codes / np.maximum(failures.total, 1)
        doubted = decide(failures._replace(count=count + codes, share=share))[1]
        final = np.where((outcomes == HOLDS) & (doubted != HOLDS), UNDECIDED, outcomes)
        return _Decided(limits, final, outcomes, of_times)

    def _restored(self, lines: Floats) -> Floats:
        """Return a value and its limits in the data's units. Zero stands for all below it."""
        orientation = self._side.samples.orientation
        with np.errstate(divide="ignore"):
            restored = orientation.restore(lines).copy()
        restored[1, (lines[1] == 0) & (orientation.tail == "upper")] = -np.inf
        return restored

    def _margins(self, budget: Budget, decided: _Decided) -> Floats:
        """Return each estimate over the budget, to put the worst rows first."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = decided.limits.value / self._side.samples.orientation.orient(budget.below)
        return np.nan_to_num(ratios, nan=0)

    def _advice(
        self, row: int, budget: Budget, decided: _Decided, failures: Failures
    ) -> Advice | None:
        outcome, samples = decided.outcomes[row], self._side.samples
        if outcome != decided.without_codes[row]:
            return _CODES
        is_beyond = decided.limits.high[row] == np.inf and self._policy == "slow" and failures.count
        if outcome != HOLDS and (is_beyond or outcome != decided.without_failures[row]):
            return Advice(f"{failures_text(failures)}, and count as over budget")
        if outcome != UNDECIDED:
            return None
        number = int(self._side.wholes[row])
        if not samples.sizes[number]:
            return Advice("it has no usable value")
        if np.isnan(decided.limits.value[row]):
            return Advice(samples.refusal(number) or _why_unknown(samples.result(number), budget.q))
        return self._more_data(row, budget, decided.limits) or _AT_BUDGET

    def _more_data(self, row: int, budget: Budget, limits: Limits) -> Advice | None:
        samples, number = self._side.samples, int(self._side.wholes[row])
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
